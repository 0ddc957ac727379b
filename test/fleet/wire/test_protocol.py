"""A machine of another release is named as such, and not as a fault of the network."""

import dataclasses

import pytest
from changing_fleet import ChangingFleet, usual

from roboalloc_ros.fleet.diagnosis import DISCOVERY, Hearing, diagnose
from roboalloc_ros.fleet.wire.messages import LinkProfile
from roboalloc_ros.fleet.wire.protocol import about_release, protocol_of, release

OLD = "roboalloc 0.1.0, kilted, rmw_fastrtps_cpp"


@pytest.mark.parametrize(
    ("other", "own", "kind", "works"),
    [(2, 3, "older", False), (3, 4, "older", True), (4, 3, "newer", True), (3, 5, "older", False)],
)
def test_only_neighbours_are_said_to_work_together(other, own, kind, works):
    named, words = about_release(other, own)
    assert (named, "which works" in words) == (f"{kind}_release", works)
    assert about_release(protocol_of(f"{release()}, kilted")) is None


@pytest.mark.usefixtures("replayable")
def test_status_doctor_and_reload_name_an_older_machine():
    fleet = ChangingFleet()
    members = fleet.allocator.allocator.membership.members
    hear = fleet.stations["allocator"].handlers["profiles"]

    def as_older(profile):
        hear(dataclasses.replace(profile, software=OLD) if profile.machine == "spare" else profile)

    fleet.stations["allocator"].handlers["profiles"] = as_older
    fleet.restart("spare")
    fleet.clock.run(10)
    assert fleet.findings("older_release").keys() == {"spare"}
    assert "spare must be upgraded first" in fleet.reload(usual(see="tag: 2")).message
    profiles = {name: each.profile for name, each in members.items()}
    profiles["a"] = dataclasses.replace(profiles["a"], links=(LinkProfile("a", "spare", False),))
    beats = {name: each.heartbeat for name, each in members.items()}
    found = diagnose(Hearing("/roboalloc", DISCOVERY, None, beats, profiles), None)
    assert [x.kind for x in found if x.machine in beats] == ["older_release"]
