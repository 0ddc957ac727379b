"""`solve` as callers use it: known optima, starts and wrong options."""

import json
import math
from dataclasses import replace

import pytest
from exhaustive import all_plans
from paths import CASES
from tied_fogs import two_fogs

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.file import load
from roboalloc_ros.model.parts import Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.solver import compare, solve
from roboalloc_ros.solver.core import clock

OPTIMA = json.loads((CASES / "optima.json").read_text())


@pytest.mark.parametrize(("case", "objective"), [(c, o) for c in OPTIMA for o in OPTIMA[c]])
def test_known_optima(case, objective):
    result = solve(load(CASES / case), objective=objective)
    assert (result.status, result.value) == ("optimal", pytest.approx(OPTIMA[case][objective]))


@pytest.mark.parametrize("objective", ["time", "memory", "balanced"])
@pytest.mark.parametrize("fog", ["fog1", "fog2"])
def test_a_start_that_ties_is_kept(fog, objective):
    plan = {"a": fog, "b": fog}
    assert solve(two_fogs(), objective=objective, start=plan).assignment == plan
    assert solve(replace(two_fogs(), plan=plan), objective=objective).assignment == plan


@pytest.mark.parametrize("start", [{"a": "gone"}, {"b": "fog2"}, {"a": "r", "b": "r", "c": "r"}])
def test_a_poor_or_broken_start_is_repaired(start):
    result = solve(two_fogs(), start=start)
    assert (result.status, result.time) == ("optimal", 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "speed"}, "unknown objective"),
        ({"method": "haft"}, "did you mean 'heft'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"pins": {"c": "r"}}, "unknown algorithm 'c'"),
        ({"pins": {"a": "fog3"}}, "unknown host 'fog3'"),
    ],
)
def test_a_wrong_option_gets_one_message(options, message):
    with pytest.raises(ProblemError, match=message):
        solve(two_fogs(), **options)


@pytest.mark.parametrize("objective", ["time", "memory", "balanced"])
@pytest.mark.parametrize("figure", [0, 1e-12, 1e18])
def test_extreme_figures(figure, objective):
    costs = {"runtime": {"robot": figure, "fog": figure}, "output": figure, "memory": figure}
    algorithms = {"a": Algorithm("a", **costs), "b": Algorithm("b", ("a",), **costs)}
    machines = {"r": Machine("r", "robot"), "fog": Machine("fog", "fog")}
    links = (Link("r", "fog", figure, 1e-12), Link("fog", "r", figure, 1e-12))
    problem = Problem(algorithms, machines, links, objective)
    scores = [evaluate(problem, plan.assignment).value for plan in all_plans(problem)]
    result = solve(problem)
    assert (result.status, result.value) == ("optimal", pytest.approx(min(scores), rel=1e-9, abs=0))


def test_baselines_that_are_overdue_are_left_out_but_the_search_keeps_a_plan(monkeypatch):
    monkeypatch.setattr(clock, "_MOMENT", -1)
    exact, *baselines = compare(two_fogs(), time_limit=0)
    assert (exact.status, {each.status for each in baselines}) == ("feasible", {"unknown"})
