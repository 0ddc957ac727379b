"""What a search reports when it is watched or stopped."""

import itertools
import json

from tied_fogs import two_fogs

from benchmarks.solver.families import generate
from roboalloc_ros.solver import search, solve


def test_with_no_time_the_start_comes_back_unproven():
    problem = generate("layered", 30, 5, seed=0)
    best = solve(problem)
    result = solve(problem, time_limit=0, start=best.assignment)
    assert (result.status, result.assignment, result.bound) == ("feasible", best.assignment, 0)


def test_no_plan_in_time_is_unknown_not_infeasible():
    result = solve(two_fogs(fog1={"memory": 1}), time_limit=0)
    assert (result.status, result.assignment) == ("unknown", {})
    assert json.loads(json.dumps(result.to_json(), allow_nan=False))["value"] is None


def test_progress_only_ever_closes_the_gap(monkeypatch):
    monkeypatch.setattr(search, "_SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    result = solve(generate("workflow", 20, 6, 7, ["tight"]), progress=reports.append)
    assert len(reports) > 5
    for before, after in itertools.pairwise(reports):
        assert before.bound <= after.bound <= result.value <= after.value <= before.value
