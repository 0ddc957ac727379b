"""Overload leaves no fleet without a map."""

import pytest
from loaded_problems import camera_fleet

from roboalloc_ros import solve
from roboalloc_ros.fleet.allocation.planning.overload import best_effort


@pytest.mark.parametrize(
    ("keys", "broken"),
    [({"robot": "rate: 10, deadline: 100 ms"}, "deadline"), ({"fog": "slots: 1"}, "max_load")],
)
def test_limits_on_time_and_load_give_way_and_the_reason_is_kept(keys, broken):
    attempt = best_effort(camera_fleet(**keys, runtime="{fogA: 45 ms}"), solve)
    assert (attempt.result.status, min(attempt.result.rates.values()) > 3) == ("feasible", True)
    assert broken in attempt.waived and "the worker of detect on fogA" in attempt.waived


@pytest.mark.parametrize("keys", [{"fog": "memory: 1 MB"}, {"robot": "deadline: 1 ms"}])
def test_memory_that_fits_no_request_never_gives_way_nor_does_an_idle_fleets_deadline(keys):
    problem = camera_fleet(**keys, runtime="{fogA: 45 ms}", detect="resident: 2 MB")
    assert best_effort(problem, solve).result.status == "infeasible"
