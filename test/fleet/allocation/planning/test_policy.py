"""When changed measurements lead to a new plan."""

import random
from dataclasses import replace

import pytest
from loaded_problems import camera_fleet
from made_up_profiles import assembled, profile

from roboalloc_ros import evaluate, loads, solve
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.planning import policy
from roboalloc_ros.model.routes import exceptions


@pytest.mark.parametrize("objective", ["time", "balanced", "memory"])
def test_noise_moves_nothing_and_a_lasting_change_does(objective):
    def problem(fog, cloud):
        profiles = [profile("robot1", 5.0), profile("fog", fog), profile("cloud", cloud)]
        return assembled(
            profiles, keys="allowed: [fog, cloud]", more=f"\nobjective: {objective}"
        ).problem

    def reason(now, fog, cloud):
        latest = problem(fog, cloud)
        return drift.reason(latest, policy.score(latest, plan), solve(latest), now)

    first, drift, chance = problem(0.1, 0.101), policy.Drift(0.15), random.Random(0)
    plan = drafts.map_of(first, solve(first), {}, "")
    assert plan.hosts == {"a": "fog"}
    noisy = [(chance.uniform(0.093, 0.107), chance.uniform(0.093, 0.107)) for _ in range(40)]
    noisy[10] = noisy[11] = noisy[20] = (1.0, 0.1)
    assert [reason(now, *times) for now, times in enumerate(noisy)] == [""] * 40
    assert [bool(reason(100 + now, 0.2, 0.1)) for now in range(5)] == [False] * 4 + [True]


def camera_step(drift, problem, plan, now):
    """The map after one look at `problem`, as the allocator takes it."""
    routes = exceptions(plan.hosts, plan.routes)
    best = solve(replace(problem, plan=plan.hosts, routes=routes), least_gain=0.075)
    if reason := drift.reason(problem, policy.score(problem, plan), best, now):
        drift.reset()
        return drafts.map_of(problem, best, {}, reason)
    return plan


def test_one_robot_that_suffers_is_not_hidden_by_many_that_do_not():
    def problem(runtime):
        runtimes = f"{{robot: 10 ms, r1: {runtime}, fogA: 14 ms}}"
        return camera_fleet(40, runtime=runtimes, detect="allowed: [requester, fogA]")

    plan, drift = (
        drafts.map_of(problem("10 ms"), solve(problem("10 ms")), {}, ""),
        policy.Drift(0.15),
    )
    for now in range(6):
        plan = camera_step(drift, problem("25 ms"), plan, now)
    assert [robot for robot, route in plan.routes.items() if route["detect"] == "fogA"] == ["r1"]


def test_a_move_that_spoils_its_own_measurement_is_tried_ever_more_seldom():
    """Whichever fog is in use measures as the slower one."""
    slow = {
        "fogA": camera_fleet(1, runtime="{fogA: 60 ms, fogB: 30 ms}"),
        "fogB": camera_fleet(1, runtime="{fogA: 30 ms, fogB: 60 ms}"),
    }
    plan, drift = drafts.map_of(slow["fogB"], solve(slow["fogB"]), {}, ""), policy.Drift(0.15)
    moves = []
    for now in range(0, 240, 2):
        before, plan = plan, camera_step(drift, slow[plan.hosts["detect"]], plan, now)
        moves += [now] * (plan is not before)
    assert moves == [4, 10, 28, 94]


def test_cameras_that_start_stop_and_change_rate_are_named():
    before = camera_fleet(4)
    rates = {"r1": None, "r2": 30, "r3": 10.4}
    machines = {n: replace(m, rate=rates.get(n, m.rate)) for n, m in before.machines.items()}
    after = replace(before, machines=machines)
    assert policy.demand_change(after, before) == "r1 stopped; r2 changed rate"
    assert policy.demand_change(before, after) == "r1 started; r2 changed rate"


@pytest.mark.parametrize(
    ("check", "caption", "moves"),
    [(29, 1000, False), (31, 300, True), (30, 900, False), (20, 1050, True)],
)
def test_a_move_is_judged_by_the_task_that_gains_and_the_others_count_as_they_are(
    check, caption, moves
):
    problem = loads(f"""
objective: time
machines: {{pi: {{tier: robot}}, old: {{tier: fog}}, new: {{tier: fog}}}}
links: [{{between: [pi, old]}}, {{between: [pi, new]}}]
algorithms:
  check: {{runtime: {{old: 30 ms, new: {check} ms}}}}
  caption: {{runtime: {{old: 1 s, new: {caption} ms}}}}
tasks: {{urgent: {{algorithms: check, priority: 1}}}}""")
    current, best = (
        evaluate(problem, dict.fromkeys(problem.algorithms, x)) for x in ("old", "new")
    )
    assert policy.wins(problem, current, best, 1 / 0.85) == moves
