"""When the allocator solves again."""

from dataclasses import replace

import pytest
from loaded_problems import all_on, camera_fleet

from roboalloc_ros.fleet.allocation.planning.solve_schedule import SolveSchedule
from roboalloc_ros.model.provenance import MEASURED, Provenance

SLOW, FAST = camera_fleet(robot="rate: 10"), camera_fleet(robot="rate: 30")


def on_the_fog(problem):
    return all_on(problem, "fogA")


def slower(problem, factor):
    detect = problem.algorithms["detect"]
    runtime = {host: factor * seconds for host, seconds in detect.runtime.items()}
    return replace(problem, algorithms={"detect": replace(detect, runtime=runtime)})


def test_a_long_solve_is_repeated_soon_only_for_new_demand_or_a_plan_on_trial():
    now = 2.0
    schedule = SolveSchedule(lambda: now, on_the_fog)
    schedule.note_solve(SLOW, began=0.0)
    cases = ((SLOW, False), (SLOW, True), (FAST, False))
    due = {}
    for now in (3.0, 4.0, 22.0):
        due[now] = [schedule.is_due(*case) for case in cases]
    assert due == {3: [False] * 3, 4: [False, True, True], 22: [True] * 3}


@pytest.mark.parametrize(
    ("problem", "is_news"),
    [
        (slower(SLOW, 1.1), False),
        (slower(SLOW, 2), True),
        (replace(SLOW, provenance=Provenance(sizes={"detect": MEASURED})), True),
    ],
    ids=["noise", "a slower host", "a first measurement"],
)
def test_a_map_that_serves_worse_or_a_measured_guess_is_looked_at_soon(problem, is_news):
    now = 2.0
    schedule = SolveSchedule(lambda: now, on_the_fog)
    schedule.note_solve(SLOW, began=0.0)
    now = 4.0
    assert schedule.is_due(problem, is_on_trial=False) == is_news


def test_demand_that_changes_just_after_a_switch_is_the_switchs_own_doing():
    now = 0.0
    schedule = SolveSchedule(lambda: now, on_the_fog)
    schedule.note_switch(SLOW)
    now = 4.0
    schedule.note_solve(FAST, began=now)
    assert not schedule.has_new_demand(FAST)
    now = 30.0
    schedule.note_solve(SLOW, began=now)
    assert schedule.has_new_demand(SLOW)
