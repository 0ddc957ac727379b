"""The pacer and the hosts together, in a fleet's own code."""

import itertools

import pytest
from virtual_fleet import MACHINES, POINT, VirtualFleet, on, topics

from benchmarks.fleet.simulated.story import seeded
from roboalloc_ros.fleet.wire import codec, ros_data
from roboalloc_ros.fleet.wire.documents import (
    MapDocument,
    RouteShare,
    RouteStep,
    TaskForecast,
    sealed,
)
from roboalloc_ros.fleet.wire.messages import Briefing
from roboalloc_ros.model.file import digest

pytestmark = pytest.mark.usefixtures("ros")


def filmed(seconds, keys="", **options):
    file = f"algorithms: {{see: {{{topics('in', 'out')}, {keys}}}}}"
    fleet = VirtualFleet(file=file, briefing=Briefing(), latency=0.02, **options)
    fleet.seconds.update(fog=seconds, spare=seconds)
    return fleet.film("in", 15)


def deal(fleet, **shares):
    routes = tuple(RouteShare((RouteStep("see", host),), x) for host, x in shares.items())
    document = MapDocument(digest(fleet.problem), (TaskForecast("see", "robot", shares=routes),))
    for machine in fleet.machines.values():
        machine.executor.handlers["map_documents"](sealed(document, 1))
    return fleet


def stamps(fleet, name):
    return [ros_data.stamp_of(codec.decode(each[0])) / 1e9 for each in fleet.taken[name]]


def test_a_stage_that_is_slower_than_the_camera_gets_fresh_frames():
    fleet = filmed(0.12)
    fleet.clock.run(8)
    load = fleet.loads()["see"]
    assert load.served_rate == pytest.approx(7.5, rel=0.02)
    assert (load.staleness_seconds, load.p95_seconds) == pytest.approx((0.228, 0.161), abs=0.004)


def test_dealt_frames_give_results_in_order_and_go_on_without_one_server():
    fleet = deal(filmed(0.12), fog=0.5, spare=0.5)
    fleet.clock.run(3)
    taken = [each.time - each.age for each in fleet.watch(6)["out"]]
    load = fleet.loads()["see"]
    assert (taken == sorted(taken), len(taken)) == (True, pytest.approx(90, abs=1))
    assert load.staleness_seconds == pytest.approx(0.194, abs=0.004)
    assert [each.share for each in load.shares] == pytest.approx([0.5, 0.5], abs=0.02)
    fleet.cut("spare")
    results = fleet.watch(5)["out"]
    assert max(b.time - a.time for a, b in itertools.pairwise(results)) < 0.25
    assert (fleet.runs.count("robot") <= 1, fleet.loads()["see"].failed) == (True, 0)


def test_calls_are_dealt_too():
    fleet = deal(VirtualFleet(briefing=Briefing()), fog=0.75, spare=0.25)
    hosts = [fleet.ask().trace[0].machine for _ in range(20)]
    assert (hosts.count("fog"), hosts.count("spare")) == (15, 5)


@pytest.mark.parametrize(("keys", "is_replaced"), [("", True), ("repeatable: false", False)])
def test_a_newer_frame_replaces_one_that_waits_behind_a_slow_run(keys, is_replaced):
    fleet = filmed(0.04, keys)
    fleet.clock.run(3)
    fleet.seconds["fog"] = 0.5
    count = len(fleet.runs)
    fleet.clock.run(1, until=lambda: len(fleet.runs) > count)
    fleet.seconds["fog"] = 0.04
    since = fleet.clock.time
    following = next(x for x in fleet.watch(1)["out"] if x.time - x.age > since)
    assert (following.age < 0.2) == is_replaced
    assert (fleet.loads()["see"].failed, fleet.told("request_failed")) == (0, [])


def test_stages_with_state_overlap_in_order():
    file = f"""{MACHINES}algorithms:
      see: {{run: 'm:f', workers: 2, subscribe: {{topic: in, {POINT}}}}}
      track: {{{topics(None, "out")}, after: see, state: robot}}
    """
    fleet = VirtualFleet(file=file, plan=on(see="fog", track="spare"), briefing=Briefing())
    usual = fleet.run

    def run(worker, arguments):
        if worker.name == "see":
            return fleet.chance.choice([0.03, 0.14]), bytes(arguments[0])
        return 0.004, usual(worker, arguments)[1]

    fleet.run = run
    fleet.film("in", 15).clock.run(3)
    assert len(fleet.watch(8)["out"]) > 0.85 * 15 * 8
    assert stamps(fleet, "track") == sorted(stamps(fleet, "track"))


def test_a_task_whose_results_have_stopped_gets_ever_staler():
    fleet = filmed(0.03)
    fleet.clock.run(3)
    fleet.broken.add("see")
    fleet.clock.run(20)
    assert fleet.loads()["see"].staleness_seconds > 8


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("bandwidth", "loss", "size", "least_runs"), [(2e6, 0.05, 38_000, 14), (5e5, 0.02, 80_000, 8.5)]
)
def test_lost_packets_are_not_taken_for_a_full_link(bandwidth, loss, size, least_runs, seed):
    """Coding halves the frames. The first link has room for them all, and the second for 11."""
    file = f"algorithms: {{see: {{{topics('in', 'out')}}}}}"
    link = {"latency": 0.04, "bandwidth": bandwidth, "loss": loss, "seed": seed}
    with seeded(seed):
        fleet = VirtualFleet(file=file, briefing=Briefing(), **link).film("in", 15, size=size)
        fleet.clock.run(15)
        fleet.runs.clear()
        fleet.clock.run(15)
    assert len(fleet.runs) / 15 > least_runs
