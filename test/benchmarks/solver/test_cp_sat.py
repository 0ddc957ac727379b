"""The benchmark's CP-SAT model solves the same problem, or its timings would mean nothing."""

import pytest

from benchmarks.solver.families import generate
from roboalloc_ros.solver import solve

pytest.importorskip("ortools", reason="OR-Tools is for development only")

from benchmarks.solver.cp_sat import solve_with_cp_sat


@pytest.mark.parametrize("objective", ["time", "balanced"])
@pytest.mark.parametrize("twists", [("allowed", "pull"), ("tight", "data"), ("serverless",)])
def test_it_proves_the_same_optimum(twists, objective):
    problem = generate("layered", 7, 3, seed=1, twists=twists)
    theirs = solve_with_cp_sat(problem, objective, time_limit=60)
    assert theirs.proven
    assert theirs.value == pytest.approx(solve(problem, objective=objective).value, rel=1e-4)
