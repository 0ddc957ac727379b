"""Local search is seeded."""

from dataclasses import replace

from benchmarks.solver.families import generate
from roboalloc_ros.solver import search, solve


def test_a_solve_with_local_search_is_repeatable():
    problem = generate("workflow", 25, 10, seed=0, twists=["tight"])
    first, second = solve(problem), solve(replace(problem))
    assert first.nodes > search._NODES_BEFORE_LOCAL_SEARCH
    assert (first.assignment, first.nodes) == (second.assignment, second.nodes)
