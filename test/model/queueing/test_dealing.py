"""Every host of a dealt task counts: in memory, workers, loads and limits."""

import math
from dataclasses import replace

import pytest
from paced_fleets import first_figures, on_a, two_servers

from roboalloc_ros import evaluate
from roboalloc_ros.model.parts import Share


def test_each_host_has_a_copy_and_its_share_of_the_load():
    plan = on_a(two_servers("40 ms", see="resident: 1 GB"), 0.25)
    assert plan.machine_memory == {"r0": 0, "a": 1e9, "b": 1e9}
    assert plan.staffing == {"see": {"a": 1, "b": 1}}
    assert {x.machine: x.busy for x in plan.loads} == pytest.approx({"a": 0.15, "b": 0.45})


def test_the_route_is_that_of_the_largest_share():
    plan = on_a(two_servers("40 ms"), 0.3)
    assert plan.shares == {"see": {"r0": (Share({"see": "b"}, 0.7), Share({"see": "a"}, 0.3))}}
    assert plan.routes["r0"] == first_figures(plan).route == plan.assignment == {"see": "b"}


@pytest.mark.parametrize(
    ("server", "told"),
    [("memory: 500 MB", "a needs 1 GB"), ("slots: 1", "a load of 0.9 on a")],
)
def test_the_limits_of_a_lesser_host_hold(server, told):
    (violation,) = on_a(two_servers("150 ms", 1, "resident: 1 GB", server=server), 0.4).violations
    assert told in violation


def test_a_robots_own_copy_counts_once_for_all_its_routes():
    track = "  track: {after: see, runtime: 4 ms, state: robot, resident: 1 GB}"
    plan = on_a(two_servers("40 ms", 2, more=track), 0.5)
    assert plan.staffing["track"] == {"a": 2}
    assert plan.machine_memory["a"] == 2e9


def test_the_robot_itself_can_take_a_share():
    dealt = Share({"see": "a"}, 0.5), Share({"see": "r0"}, 0.5)
    plan = evaluate(two_servers("120 ms"), {"see": "a"}, shares={"see": {"r0": dealt}})
    assert [each.route["see"] for each in first_figures(plan).shares] == ["a", "requester"]
    assert first_figures(plan).response_time == pytest.approx(0.14)


def test_a_share_on_a_route_that_no_link_joins_gives_no_answer():
    problem = two_servers("40 ms")
    plan = on_a(replace(problem, links=problem.links[:2]), 0.9)
    assert plan.time == first_figures(plan).staleness == math.inf
    assert "r0 gets no answer" in plan.violations[0]
