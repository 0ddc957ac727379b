"""Measured coding in the problem that a live fleet poses."""

import pytest
from made_up_fleet import MadeUpFleet

from roboalloc_ros import dumps, loads
from roboalloc_ros.fleet.wire.load import CodingCost


def cost(runs, coded_bytes, seconds):
    return (CodingCost("see", "input", runs, 4.5e5, coded_bytes, seconds, seconds / 2),)


def test_sizes_come_from_the_busiest_machine_and_times_from_each_or_its_like():
    fleet = MadeUpFleet(top="radios: {hall: {shared_by: [robot, gone]}}")
    fleet.report("fog", 0.03, codings=cost(1, 2e4, 0.001)).report("pi2", 0.09)
    problem = fleet.report("pi1", 0.09, codings=cost(50, 1e4, 0.01)).assembly().problem
    coding = problem.algorithms["see"].coded["input"]
    assert (coding.size, coding.encode) == (2e4, {"fog": 0.002, "pi1": 0.02, "pi2": 0.02})
    assert problem.radio_members == {"hall": ("pi1", "pi2")}
    assert loads(dumps(problem)) == problem


@pytest.mark.parametrize(("seconds", "host"), [(0.002, "fog"), (0.04, "requester")])
def test_the_plan_follows_the_time_that_the_robot_takes_to_code(seconds, host):
    fleet = MadeUpFleet().report("fog", 0.03, codings=cost(1, 1e4, 0.001))
    fleet.report("pi1", 0.09, codings=cost(1, 1e4, seconds)).make_map()
    assert fleet.plan.hosts["see"].replace("pi1", "requester") == host
