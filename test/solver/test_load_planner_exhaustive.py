"""Under load, the solver agrees with trying every plan, and its bounds are true."""

import math

import pytest
from exhaustive import rank
from loaded_problems import (
    all_loaded_plans,
    dealt_plans,
    random_fresh_problem,
    random_loaded_problem,
)

from roboalloc_ros import evaluate, solve
from roboalloc_ros.solver.under_load import campaign, dealer, options, proving
from roboalloc_ros.solver.under_load.tolls import DROPPING_TOLL

KEYS = [
    (),
    ("memory", "deadline"),
    ("needs", "cores"),
    ("state", "memory"),
    ("twins",),
    ("twins", "auto", "memory"),
    ("islands", "needs"),
    ("slots", "cores"),
    ("tasks", "cores"),
    ("tasks", "needs", "memory", "deadline"),
    ("tasks", "twins", "cores"),
    ("tasks", "no waits", "needs", "memory"),
]


def best_keys(problem, plans, objective):
    return min((rank(problem, p, objective) for p in plans if p.feasible), default=(math.inf,))


@pytest.mark.parametrize("keys", KEYS, ids="-".join)
@pytest.mark.parametrize("seed", range(3, 7))
def test_the_best_plan_is_found_and_scored_as_evaluate_scores_it(seed, keys, monkeypatch):
    problem = random_loaded_problem(seed, keys, 30 if "auto" in keys else 150)
    plans = list(all_loaded_plans(problem))
    for objective in ("time", "balanced", "memory"):
        best, result = best_keys(problem, plans, objective), solve(problem, objective=objective)
        assert result.bound <= best[0] + 1e-8
        if "slots" in keys:
            # The solver may have found a better order than the one that was tried.
            assert result.feasible or best[0] == math.inf
        elif best[0] == math.inf:
            assert result.status == "infeasible"
        else:
            assert result.status == "optimal"
            assert rank(problem, result, objective) == pytest.approx(best, abs=1e-7)
        if result.feasible:
            choices = {"objective": objective, "routes": result.routes, "staffing": result.staffing}
            again = evaluate(problem, result.assignment, result.order, **choices)
            assert again.feasible
            assert (again.value, again.rates) == (result.value, result.rates)

    # As in a large fleet: no route is listed, and one option stands for the robots.
    monkeypatch.setattr(proving, "_MOST_ROUTE_CELLS", -1)
    monkeypatch.setattr(options, "_FEW_ROBOTS", 0)
    monkeypatch.setattr(options, "_ROBOTS_AS_HOSTS", 0)
    for objective in ("time", "balanced", "memory"):
        bound = solve(problem, objective=objective, method="all-cloud").bound
        assert bound <= best_keys(problem, plans, objective)[0] + 1e-8


FRESH_KEYS = [(), ("light",), ("memory", "deadline"), ("state", "cores"), ("twins",), ("tasks",)]


@pytest.mark.parametrize("keys", FRESH_KEYS, ids="-".join)
@pytest.mark.parametrize("seed", range(3, 5))
def test_with_freshness_no_plan_beats_a_bound_even_by_dealing(seed, keys, monkeypatch):
    monkeypatch.setattr(campaign, "_SHAKES_IN_VAIN", 0)
    monkeypatch.setattr(dealer, "_TRIES_A_RUN", 0)
    problem = random_fresh_problem(seed, keys)
    whole = list(all_loaded_plans(problem))
    plans = [*whole, *dealt_plans(problem, whole)]
    for objective in ("time", "balanced", "memory"):
        result = solve(problem, objective=objective)
        assert result.bound <= best_keys(problem, plans, objective)[0] + 1e-8
        if result.status == "infeasible":
            assert not any(plan.feasible for plan in plans)
        if (best := best_keys(problem, whole, objective)[0]) < math.inf:
            assert result.feasible
            assert result.value <= best * (1 + DROPPING_TOLL) + 1e-8
            given = {"routes": result.routes, "staffing": result.staffing, "shares": result.shares}
            again = evaluate(problem, result.assignment, objective=objective, **given)
            assert (again.feasible, again.value) == (True, pytest.approx(result.value))
