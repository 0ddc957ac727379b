"""What a search reports when it is watched or stopped."""

import itertools
import json
from dataclasses import replace

import pytest
from tied_fogs import two_fogs

from benchmarks.solver.families import generate
from roboalloc_ros.solver import search, solve


def test_with_no_time_the_start_comes_back_unproven():
    problem = generate("layered", 30, 5, seed=0)
    best = solve(problem)
    result = solve(problem, time_limit=0, start=best.assignment)
    assert (result.status, result.assignment, result.bound) == ("feasible", best.assignment, 0)


@pytest.mark.parametrize(
    ("limits", "host"),
    [({"fog1": {"memory": 1}}, "requester"), ({"fog1": {"memory": 1}, "r": {"memory": 1}}, "fog2")],
)
@pytest.mark.parametrize("queueing", [False, True])
def test_with_no_time_a_simple_plan_that_fits_comes_back(limits, host, queueing):
    problem = replace(two_fogs(**limits), queueing=queueing, plan={"a": "fog1", "b": "fog1"})
    result = solve(problem, time_limit=0)
    assert (result.status, result.assignment) == ("feasible", {"a": host, "b": host})


def test_no_plan_in_time_is_unknown_not_infeasible():
    problem = two_fogs(r={"memory": 90}, fog1={"memory": 90}, fog2={"memory": 90})
    side_by_side = {name: replace(each, after=()) for name, each in problem.algorithms.items()}
    problem = replace(problem, algorithms=side_by_side)
    result = solve(problem, time_limit=0)
    assert solve(problem).feasible
    assert (result.status, result.assignment) == ("unknown", {})
    assert json.loads(json.dumps(result.to_json(), allow_nan=False))["value"] is None


def test_progress_only_ever_closes_the_gap(monkeypatch):
    monkeypatch.setattr(search, "_SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    result = solve(generate("workflow", 20, 6, 7, ["tight"]), progress=reports.append)
    assert len(reports) > 5
    for before, after in itertools.pairwise(reports):
        assert before.bound <= after.bound <= result.value <= after.value <= before.value
