"""The map in force on the latest figures, and what has happened to the fleet since."""

from dataclasses import replace

import pytest
from dealt_maps import HALVES, dealt_fleet, dealt_map
from loaded_problems import camera_fleet

from roboalloc_ros import evaluate
from roboalloc_ros.fleet.allocation.planning import policy


def test_cameras_that_start_stop_and_change_rate_are_named():
    before = camera_fleet(4)
    rates = {"r1": None, "r2": 30, "r3": 10.4}
    machines = {n: replace(m, rate=rates.get(n, m.rate)) for n, m in before.machines.items()}
    after = replace(before, machines=machines)
    assert policy.demand_change(after, before) == "r1 stopped; r2 changed rate"
    assert policy.demand_change(before, after) == "r1 started; r2 changed rate"


def test_the_map_is_scored_with_its_shares_while_there_are_frames_to_deal():
    problem, (plan, _) = dealt_fleet(), dealt_map()
    dealt, whole = (policy.score(problem, plan, None, shares) for shares in (HALVES, None))
    assert (dealt.shares, dealt.rates["robot"] > 14 > whole.rates["robot"]) == (HALVES, True)
    stopped = dealt_fleet(robot="")
    assert policy.score(stopped, plan, None, HALVES) == evaluate(stopped, plan.hosts)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, ""),
        ({"robot": ""}, ""),
        ({"see": "allowed: [requester, fog]", "tier": "cloud"}, "see can no longer run on spare"),
        ({"see": "is_class: true"}, "see may keep state, and must not be dealt"),
        (
            {"robot": "rate: 15, pins: {see: fog}"},
            "see can run on fog again, where robot is pinned",
        ),
    ],
)
def test_a_dealt_map_ends_when_one_of_its_routes_cannot_be_kept(keys, words):
    planned_for = replace(dealt_fleet(), shares=HALVES)
    assert policy.fleet_change(dealt_fleet(**keys), planned_for, dealt_map()[0]) == words
