"""The Pareto front, against trying every plan."""

import itertools

import pytest
from exhaustive import SOME_KEYS, all_plans, random_problem

from benchmarks.solver.families import generate
from roboalloc_ros.solver import pareto


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("keys", SOME_KEYS, ids="+".join)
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
