"""No one machine stops the planning for the others, and an absent plan is explained."""

import contextlib
import dataclasses
import random
from types import SimpleNamespace

import pytest
from virtual_network import VirtualLoop

from roboalloc_ros import PayloadError, loads
from roboalloc_ros.fleet.allocation.allocator import Allocator
from roboalloc_ros.fleet.allocation.assembly.quarantine import find_culprits
from roboalloc_ros.fleet.base.settings import AllocatorSettings
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.diagnosis import why_not_ready
from roboalloc_ros.fleet.wire.messages import (
    MEASURED,
    PENDING,
    AlgorithmProfile,
    Heartbeat,
    LinkProfile,
    Order,
    Profile,
)

FILE = "algorithms: {see: {run: 'm:f'}, act: {run: 'm:f', after: see, allowed: requester}}"


class Steered:
    """A real allocator, and machines that report what the test says and follow at once."""

    def __init__(self, folder, **settings):
        self.loop, self.profiles, self.map = VirtualLoop(), {}, None
        self.clock = self.loop.clock
        outlet = SimpleNamespace(
            set_acting=lambda acting: None,
            broadcast=lambda topic, plan: topic == "assignment_map" and setattr(self, "map", plan),
            send_status=lambda fleet, *_: setattr(self, "status", fleet),
        )
        parts = AllocatorSettings(**settings), self.loop, outlet, Store(folder / "state.json")
        self.allocator = Allocator(loads(FILE, live=True), *parts)
        self.allocator.start()
        self.loop.every(0.5, self._report)

    def add(self, name, tier, state=MEASURED, **changes):
        figures = (state, "", 5, 0.1 if tier == "robot" else 0.01, 0, 1e3, 10, 0, 1e8)
        names = ("see", "act") if tier == "robot" else ("see",)
        algorithms = tuple(AlgorithmProfile(each, *figures) for each in names)
        peers = self.profiles.keys() - {name}
        links = tuple(LinkProfile(name, peer, True, 0.005, 1e7, 1e7) for peer in peers)
        instance = f"{name} {self.clock.time}"
        profile = Profile(name, instance, tier, "", 4, 8e9, 1e8, algorithms=algorithms, links=links)
        self.profiles[name] = dataclasses.replace(profile, **changes)
        return self

    def after(self, seconds):
        self.clock.run(seconds)
        return {(each.machine, each.kind): each.message for each in self.status.findings}

    def planned(self):
        return sorted(each.robot for each in self.map.predictions)

    def _report(self):
        membership, epoch = self.allocator.membership, self.map.epoch if self.map else 0
        follows = {"epoch": epoch, "allocator": self.map.allocator if self.map else ""}
        follows["prepared_epoch"] = epoch + 1
        for name, profile in self.profiles.items():
            membership.hear_heartbeat(
                Heartbeat(name, profile.instance, membership.digest, **follows)
            )
            with contextlib.suppress(PayloadError):
                membership.hear_profile(profile)


@pytest.mark.parametrize(
    ("tier", "changes", "words"),
    [
        ("clouds", {}, "did you mean 'cloud'"),
        ("robot", {"memory_bytes": 1.5e8}, "odd needs 200 MB"),
        ("cloud", {"reserved_bytes": 9e9}, "odd"),
        ("cloud", {"type": "requester"}, "its profile cannot be used"),
    ],
)
def test_the_machine_is_left_out_and_named_until_it_is_mended(tmp_path, tier, changes, words):
    fleet = Steered(tmp_path).add("fog", "fog").add("odd", tier, **changes).add("pi1", "robot")
    found = fleet.after(8)
    assert words in found.pop(("odd", "left_out"))
    assert (found, fleet.planned()) == ({}, ["pi1"])
    fleet.add("pi2", "robot").after(3)
    assert fleet.planned() == ["pi1", "pi2"]
    assert fleet.add("odd", "robot").after(3) == {}
    assert fleet.planned() == ["odd", "pi1", "pi2"]


def test_an_operators_call_is_served_too(tmp_path):
    fleet, verdicts = Steered(tmp_path, automatic=False).add("pi1", "robot"), []
    fleet.after(6)
    fleet.add("odd", "clouds").add("pi2", "robot").after(2)
    fleet.allocator.replanner.order(Order(), verdicts.append)
    assert list(fleet.after(2)) == [("odd", "left_out")]
    assert ([each.success for each in verdicts], fleet.planned()) == ([True], ["pi1", "pi2"])


def test_a_robot_that_is_loading_or_lost_is_said_to_be_so(tmp_path):
    fleet = Steered(tmp_path).add("fog", "fog").add("pi1", "robot", PENDING)
    loading = "(pi1: it is loading or measuring act, see)"
    assert fleet.after(6) == {("", "waiting"): f"there is no map yet {loading}"}
    assert fleet.after(15) == {("", "no_plan"): f"no robot is ready {loading}"}
    fleet.add("pi1", "robot").after(3)
    fleet.add("pi2", "robot", PENDING).after(3)
    assert why_not_ready(fleet.status).startswith("pi2: it is still loading and measuring")
    del fleet.profiles["pi1"], fleet.profiles["pi2"]
    assert fleet.after(5)["", "no_plan"] == "no robot is ready (pi1, pi2: it has fallen silent)"


@pytest.mark.parametrize("seed", range(20))
def test_exactly_the_culprits_are_found(seed):
    names = [f"m{number}" for number in range(12)]
    chance = random.Random(seed)
    bad = chance.sample(names, chance.randrange(4))

    def fault_without(absent):
        return next((f"m0 and {name} clash" for name in bad if name not in absent), "")

    assert find_culprits(names, fault_without).keys() == set(bad)


def test_nobody_is_blamed_for_a_fault_that_stays():
    assert find_culprits(["a", "b"], lambda absent: "a and b are too small") == {}
