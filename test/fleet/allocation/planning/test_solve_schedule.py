"""When the allocator solves again."""

from loaded_problems import camera_fleet

from roboalloc_ros.fleet.allocation.planning.solve_schedule import SolveSchedule

SLOW, FAST = camera_fleet(robot="rate: 10"), camera_fleet(robot="rate: 30")


def test_a_long_solve_is_repeated_soon_only_for_new_demand_or_a_plan_on_trial():
    now = 2.0
    schedule = SolveSchedule(lambda: now)
    schedule.note_solve(SLOW, began=0.0)
    cases = ((SLOW, False), (SLOW, True), (FAST, False))
    due = {}
    for now in (3.0, 4.0, 22.0):
        due[now] = [schedule.is_due(*case) for case in cases]
    assert due == {3: [False] * 3, 4: [False, True, True], 22: [True] * 3}


def test_demand_that_changes_just_after_a_switch_is_the_switchs_own_doing():
    now = 0.0
    schedule = SolveSchedule(lambda: now)
    schedule.note_switch(SLOW)
    now = 4.0
    schedule.note_solve(FAST, began=now)
    assert not schedule.has_new_demand(FAST)
    now = 30.0
    schedule.note_solve(SLOW, began=now)
    assert schedule.has_new_demand(SLOW)
