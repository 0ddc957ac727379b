"""Each robot gets the best variant that keeps its deadline and serves its demand."""

from collections import Counter
from dataclasses import replace

import pytest
from accelerated_problems import VARIANTS, fleet

from roboalloc_ros import evaluate, solve

SEE, ONE_CORE = f"see: {{{VARIANTS}}}", ["cores: 1"]
IN_TIME = "tasks: {see: {algorithms: see, deadline: 80 ms}}"


def variants(plan, name="see"):
    return Counter(own[name] for own in plan.variants.values())


def is_served(plan):
    figures = [each for robots in plan.tasks.values() for each in robots.values()]
    return plan.feasible and all(each.rate >= 0.99 * each.demand for each in figures)


@pytest.mark.parametrize("robots", [1, 3, 4, 7, 9])
def test_all_are_served_and_none_could_step_up(robots):
    problem = fleet(robots, SEE, ONE_CORE, IN_TIME)
    plan = solve(problem)
    assert is_served(plan)
    assert (set(variants(plan)) == {"large"}) == (robots <= 3)
    for robot, own in plan.variants.items():
        if better := {"small": "medium", "medium": "large"}.get(own["see"]):
            raised = {**plan.variants, robot: {"see": better}}
            assert not is_served(evaluate(problem, {"see": "fog1"}, variants=raised))


def test_the_lowest_priority_gives_up_all_before_the_next_gives_any():
    top = "tasks: {see: {algorithms: see, priority: 1}, read: {algorithms: read}}"
    plans = [solve(fleet(n, f"{SEE}, read: {{{VARIANTS}}}", ONE_CORE, top)) for n in (1, 2, 4)]
    assert all(map(is_served, plans))
    assert [set(variants(each)) == {"large"} for each in plans] == [True, True, False]
    assert [set(variants(each, "read")) == {"large"} for each in plans] == [True, False, False]


def test_a_robot_that_nothing_serves_gets_the_freshest_and_drags_nobody_down():
    slow = SEE.replace("robot: 90 ms", "robot: 150 ms")
    problem = fleet(2, slow, ONE_CORE, far=[1])
    problem = replace(
        problem,
        machines={
            n: replace(x, in_flight=1) if x.is_robot else x for n, x in problem.machines.items()
        },
    )
    plan = solve(problem)
    assert plan.variants == {"r0": {"see": "large"}, "r1": {"see": "small"}}
    assert plan.routes == {"r0": {"see": "fog1"}, "r1": {"see": "requester"}}


def test_a_pin_leaves_the_best_variant_that_its_host_can_run():
    problem = fleet(2, SEE)
    pinned = replace(problem.machines["r1"], pins={"see": "requester"})
    plan = solve(replace(problem, machines={**problem.machines, "r1": pinned}))
    assert plan.variants == {"r0": {"see": "large"}, "r1": {"see": "small"}}


def test_variants_that_do_not_fit_a_gpu_together_are_not_mixed():
    see = SEE.replace("quality", "gpu_memory: 5 GB, quality")
    plan = solve(fleet(5, see, ["cores: 1, gpus: [{memory: 8 GB}]"], IN_TIME))
    assert (is_served(plan), variants(plan)) == (True, {"medium": 5})


def test_with_headroom_a_robot_steps_down_early_and_up_late():
    def chosen(milliseconds, in_force):
        see = SEE.replace("30 ms", f"{milliseconds} ms")
        top = f"{IN_TIME}\nplan: {{see: fog1}}\nvariants: {{r0: {{see: {in_force}}}}}"
        return solve(fleet(1, see, top=top), headroom=0.05).variants["r0"]["see"]

    assert [chosen(x, "large") for x in (74, 78)] == ["large", "medium"]
    assert [chosen(x, "medium") for x in (74, 66)] == ["medium", "large"]
