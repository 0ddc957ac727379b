"""A robot's own pins hold in every plan."""

from dataclasses import replace

import pytest
from loaded_problems import camera_fleet, robots_by_host

from roboalloc_ros import ProblemError, compare, pareto, size, solve
from roboalloc_ros.solver.explain import explain


def pinned(problem, **hosts):
    machines = {
        name: replace(each, pins={"detect": hosts[name]}) if name in hosts else each
        for name, each in problem.machines.items()
    }
    return replace(problem, machines=machines)


@pytest.mark.parametrize("host", ["fogB", "requester", "r3"])
def test_a_pin_holds_in_every_solve_and_baseline(host):
    problem = pinned(camera_fleet(3), r2=host)
    found = [*compare(problem), *pareto(problem).points, size(problem, 9)]
    found.append(explain(problem, found[0]).placements[0].next_best)
    assert {each.routes["r2"]["detect"] for each in found} == {host}
    assert found[0].status == "optimal"


def test_a_pin_to_a_robot_holds_in_a_fleet_too_large_to_list_them():
    result = solve(pinned(camera_fleet(10), r1="r9"), method="round-robin")
    assert result.routes["r1"] == {"detect": "r9"}
    assert result.bound > 0.4


def test_a_robots_pin_goes_before_one_for_all():
    result = solve(pinned(camera_fleet(), r2="fogB"), pins={"detect": "cloud"})
    assert (robots_by_host(result), result.status) == ({"cloud": 5, "fogB": 1}, "optimal")


def test_all_follow_a_pin_of_shared_state():
    problem = pinned(camera_fleet(detect="state: fleet"), r2="fogB")
    assert robots_by_host(solve(problem)) == {"fogB": 6}
    assert explain(problem, solve(problem)).placements[0].other_hosts == 0
    with pytest.raises(ProblemError, match="pinned to fogB for one robot, and to another host"):
        solve(problem, pins={"detect": "cloud"})
    with pytest.raises(ProblemError, match="pinned to cloud and fogB"):
        solve(pinned(problem, r1="cloud"))


@pytest.mark.parametrize(
    ("keys", "host", "message"),
    [({"queueing": False}, "fogA", "queueing: true"), ({}, "fogB", "cannot run on 'fogB'")],
)
def test_a_pin_that_cannot_hold_is_an_error(keys, host, message):
    problem = replace(camera_fleet(detect="allowed: [fogA, cloud]"), **keys)
    with pytest.raises(ProblemError, match=message):
        solve(pinned(problem, r1=host))
