"""The Pareto front, robot sizing and the baselines."""

import itertools
import math
from dataclasses import replace

import pytest
from exhaustive import all_plans, random_problem

from benchmarks.solver.families import generate
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import evaluate, timeline
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.objectives import reference_plan
from roboalloc_ros.solver import BASELINES, METHODS, compare, pareto, size, solve

KEYS = [(), ("memory", "deadline"), ("needs", "slots"), ("twins",)]
BULKY_RESULT = """
objective: time
machines: {r: {tier: robot, memory: 150}, fog: {tier: fog}, cloud: {tier: cloud}}
links: [{between: [r, fog], latency: 1}, {between: [fog, cloud], latency: 1, bandwidth: 10}]
algorithms:
  a: {runtime: {robot: 0.5, fog: 0.4, cloud: 0.1}, output: 0, memory: 60}
  b: {after: [a], runtime: {robot: 9, fog: 4, cloud: 1}, output: 100}
"""


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("keys", KEYS, ids="+".join)
def test_the_front_is_every_undominated_plan(keys, seed):
    problem = random_problem(seed, keys)
    points = sorted({(p.memory, round(p.time, 9)) for p in all_plans(problem) if p.feasible})
    expected = [p for i, p in enumerate(points) if all(p[1] < q[1] for q in points[:i])]
    front = pareto(problem)
    assert front.complete
    assert [(p.memory, round(p.time, 9)) for p in reversed(front.points)] == expected
    assert all(point.status == "optimal" for point in front.points)
    assert bool(front.reason) == (not expected)


def test_a_front_cut_short_says_so():
    problem, polls = generate("workflow", 20, 5, seed=2), itertools.count()
    part = pareto(problem, should_stop=lambda: next(polls) > 8)
    assert not part.complete
    assert 0 < len(part.points) < len(pareto(problem).points)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("keys", KEYS, ids="+".join)
def test_size_is_the_least_memory_that_meets_the_time(keys, seed):
    problem = random_problem(seed, keys)
    roomy = {
        n: replace(m, memory=math.inf) if m.is_robot else m for n, m in problem.machines.items()
    }
    plans = [plan for plan in all_plans(replace(problem, machines=roomy)) if plan.feasible]
    waits = sorted(max(plan.response_times.values()) for plan in plans) or [1]
    for seconds in (waits[0] * 0.99, waits[0], waits[len(waits) // 8]):
        in_time = [p for p in plans if max(p.response_times.values()) <= seconds + 1e-12]
        result = size(problem, seconds)
        assert result.memory == min((plan.memory for plan in in_time), default=math.inf)
        assert result.status == ("optimal" if in_time else "infeasible")


def test_size_refuses_a_negative_time():
    with pytest.raises(ProblemError, match="response time"):
        size(loads(BULKY_RESULT), -1)


def test_each_baseline_follows_its_own_rule():
    results = {result.method: result for result in compare(loads(BULKY_RESULT))}
    assert {method: tuple(r.assignment.values()) for method, r in results.items()} == {
        "exact": ("fog", "fog"),
        "all-local": ("requester", "requester"),
        "all-cloud": ("cloud", "cloud"),
        "heft": ("requester", "cloud"),
        "li": ("cloud", "cloud"),
    }
    assert results["heft"].status == "infeasible"
    assert "more than its memory" in results["heft"].reason


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("keys", [*KEYS, ("islands",)], ids="+".join)
def test_baselines_are_scored_by_the_model_and_never_beat_exact(keys, seed):
    problem = random_problem(seed, keys)
    exact, *baselines = results = compare(problem)
    assert tuple(result.method for result in results) == METHODS
    assert baselines[BASELINES.index("all-cloud")].assignment == reference_plan(problem)
    for result in baselines:
        scored = evaluate(problem, result.assignment, result.order)
        assert result.status == ("feasible" if scored.feasible else "infeasible")
        assert result.value == pytest.approx(scored.value)
        assert result.bound <= exact.value + 1e-9
        assert not scored.feasible or exact.value <= result.value + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_li_minimises_the_time_until_the_last_algorithm_ends(seed):
    problem = random_problem(seed, ("memory",), most_plans=100)

    def time_without_return(plan):
        runs = (timeline(problem, plan.assignment, robot).runs for robot in problem.robots)
        return math.hypot(*(max(run.finish for run in each.values()) for each in runs))

    least = min(map(time_without_return, all_plans(problem)))
    assert time_without_return(solve(problem, method="li")) == pytest.approx(least)


def test_heft_spreads_parallel_work_over_slots():
    problem = loads("""
        machines: {r: {tier: robot}, f1: {tier: fog, slots: 1}, f2: {tier: fog, slots: 1}}
        links: [{between: [r, f1]}, {between: [r, f2]}]
        algorithms: {a: {runtime: {fog: 1}}, b: {runtime: {fog: 1}}, c: {runtime: {fog: 2}}}
    """)
    result = solve(problem, method="heft")
    assert (result.time, result.order[0]) == (2, "c")
