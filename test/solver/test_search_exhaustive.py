"""The solver against trying every plan: each objective, each further key, each layout."""

import itertools
import math

import pytest
from exhaustive import all_plans, random_problem, rank
from solver_layouts import LAYOUTS, use_layout

from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.solver import search, solve

KEYS = [
    (),
    ("memory",),
    ("slots",),
    ("needs",),
    ("deadline",),
    ("rate",),
    ("twins",),
    ("islands",),
    ("state", "memory", "needs"),
    ("twins", "memory", "deadline"),
    ("needs", "slots", "islands"),
    ("memory", "slots", "needs", "deadline", "rate"),
]


def assert_agrees_with_evaluation(problem, result):
    scored = evaluate(problem, result.assignment, result.order, objective=result.objective)
    assert scored.feasible == result.feasible
    for figure in ("value", "time", "memory", "response_times", "machine_memory"):
        assert getattr(result, figure) == pytest.approx(getattr(scored, figure), rel=1e-9)


def assert_finds_the_best(problem, plans, objective):
    reports = []
    result = solve(problem, objective=objective, progress=reports.append)
    if not plans:
        assert (result.status, result.assignment) == ("infeasible", {})
        assert result.reason
        return
    best = min(rank(problem, plan, objective) for plan in plans)
    assert result.status == "optimal"
    assert rank(problem, result, objective) == pytest.approx(best, abs=2e-9)
    assert result.bound == result.value
    assert all(report.bound <= best[0] + 1e-9 for report in reports)
    assert_agrees_with_evaluation(problem, result)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("keys", KEYS, ids="+".join)
def test_the_best_plan_and_its_tie_breaks(keys, seed, monkeypatch):
    monkeypatch.setattr(search, "_SECONDS_BETWEEN_REPORTS", 0)
    problem = random_problem(seed, keys)
    plans = [plan for plan in all_plans(problem) if plan.feasible]
    for layout, objective in itertools.product(LAYOUTS, OBJECTIVES):
        with monkeypatch.context() as patch:
            use_layout(patch, layout)
            assert_finds_the_best(problem, plans, objective)


@pytest.mark.parametrize("seed", range(8, 12))
@pytest.mark.parametrize("keys", KEYS, ids="+".join)
def test_a_search_stopped_anywhere_claims_no_more_than_it_proved(keys, seed, monkeypatch):
    use_layout(monkeypatch, list(LAYOUTS)[(seed + len(keys)) % len(LAYOUTS)])
    problem, objective = random_problem(seed, keys), OBJECTIVES[seed % 3]
    plans = [plan for plan in all_plans(problem) if plan.feasible]
    best = min((rank(problem, plan, objective)[0] for plan in plans), default=math.inf)
    for polls in (0, 2, 4, 6, 7, 8, 10, 14, 20):
        answers = itertools.chain([False] * polls, itertools.repeat(True))
        result = solve(problem, objective=objective, should_stop=answers.__next__)
        assert result.bound <= best + 1e-9
        assert result.status != "infeasible" or not plans
        assert result.status != "optimal" or result.value == pytest.approx(best, abs=1e-9)
        if result.feasible:
            assert_agrees_with_evaluation(problem, result)


@pytest.mark.parametrize("seed", range(12))
def test_pins_narrow_the_plans_and_keep_the_scale(seed):
    problem = random_problem(seed, ("memory",))
    pins = {"a1": problem.hosts_for("a1")[-1]}
    values = [rank(problem, p, "balanced")[0] for p in all_plans(problem, pins) if p.feasible]
    result = solve(problem, objective="balanced", pins=pins)
    assert result.value == pytest.approx(min(values, default=math.inf))
    assert not values or result.assignment["a1"] == pins["a1"]
