"""The baselines, and `compare`."""

import math

import pytest
from exhaustive import SOME_KEYS, all_plans, random_problem

from roboalloc_ros.model.costs.objectives import reference_plan
from roboalloc_ros.model.evaluation import evaluate, timeline
from roboalloc_ros.model.file import loads
from roboalloc_ros.solver import BASELINES, METHODS, compare, solve

BULKY_RESULT = """
objective: time
machines: {r: {tier: robot, memory: 150}, fog: {tier: fog}, cloud: {tier: cloud}}
links: [{between: [r, fog], latency: 1}, {between: [fog, cloud], latency: 1, bandwidth: 10}]
algorithms:
  a: {runtime: {robot: 0.5, fog: 0.4, cloud: 0.1}, output: 0, memory: 60}
  b: {after: [a], runtime: {robot: 9, fog: 4, cloud: 1}, output: 100}
"""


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
@pytest.mark.parametrize("keys", [*SOME_KEYS, ("islands",)], ids="+".join)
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
