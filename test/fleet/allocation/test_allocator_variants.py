"""The real allocator and machines with batches and variants, in virtual time."""

import itertools
import statistics

import pytest
from accelerated_fleet import BATCHED, VARIANTS, AcceleratedFleet

from roboalloc_ros import loads, solve
from roboalloc_ros.views.fleet_tables import status_view
from roboalloc_ros.views.text import rendered

pytestmark = pytest.mark.usefixtures("ros")

SECONDS = {
    ("large", "fog"): 0.03,
    ("medium", "fog"): 0.012,
    ("small", "fog"): 0.004,
    ("small", "pi"): 0.09,
}


def varied(robots):
    top = "tasks: {see: {algorithms: see, deadline: 80 ms}}"
    return AcceleratedFleet(VARIANTS, robots, "cores: 1", top, SECONDS, plan=None)


def until(fleet, condition, seconds=60):
    fleet.clock.run(seconds, until=condition)
    assert condition()


def test_robots_step_down_as_the_server_fills_and_up_again_as_it_empties():
    fleet = varied(4).film_all(10, ["robot", "r1"])
    until(fleet, lambda: {"robot": "large", "r1": "large"}.items() <= fleet.variants().items())
    fleet.clock.run(5)
    for name in ("r2", "r3"):
        fleet.film("camera", 20, frames=300, robot=name)
    until(fleet, lambda: "medium" in fleet.variants().values(), 8)
    fleet.clock.run(3)
    got = fleet.got(2)
    assert [len(own) for own in got.values()] == pytest.approx([20, 20, 40, 40], abs=1)
    assert max(statistics.fmean(x.age for x in own) for own in got.values()) < 0.08
    allocator = fleet.allocator
    assert "Variant of see: " in rendered(
        [status_view(allocator.status, document=allocator.document)]
    )
    assert {x.runtime_seconds for x in allocator.status.map.assignments} <= set(SECONDS.values())
    snapshot = loads(allocator.allocator.snapshot(True))
    assert snapshot.runnables["see (medium)"].runtime["fog"] == pytest.approx(0.012, rel=0.1)
    assert {robot: own["see"] for robot, own in snapshot.variants.items()} == fleet.variants()
    assert solve(snapshot).feasible
    until(fleet, lambda: {fleet.variants()[x] for x in ("robot", "r1")} == {"large"})


def test_when_its_only_server_dies_a_robot_goes_on_with_its_small_variant():
    fleet = varied(1).film_all(10)
    fleet.loaded["robot"] = fleet.loaded["fog"] = 3
    until(fleet, lambda: fleet.variants() == {"robot": "large"})
    fleet.clock.run(15)
    assert [each.recipe.algorithm.variant for each in fleet.workers("robot")] == ["small"]
    fleet.cut("fog")
    times = [fleet.clock.time, *(each.time for each in fleet.got(6)["robot"])]
    assert max(later - earlier for earlier, later in itertools.pairwise(times)) < 0.5
    assert (len(times) > 50, fleet.variants()) == (True, {"robot": "small"})


def test_batches_are_measured_and_the_response_is_predicted():
    fleet = AcceleratedFleet(BATCHED, 5, plan=None).film_all(37)
    fleet.clock.run(15)
    (host,), tasks = fleet.allocator.document.hosts, fleet.allocator.document.tasks
    assert (host.runtime_seconds, host.marginal_seconds) == pytest.approx((0.022, 0.002), rel=0.05)
    assert [each.served_rate for each in tasks] == pytest.approx([37] * 5, rel=0.05)
    measured = statistics.fmean(each.response_seconds for each in tasks)
    assert tasks[0].predicted_seconds == pytest.approx(measured, rel=0.1)
