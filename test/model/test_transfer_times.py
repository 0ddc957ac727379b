"""The solver's tables of transfer times, against the model's plain search."""

import math
import random

import numpy as np
import pytest

from benchmarks.solver.families import generate
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model import transfer_times
from roboalloc_ros.model.parts import Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.solver import solve
from roboalloc_ros.solver.core.clock import Clock


def random_network(seed):
    """Trees, robots with several servers, loops of robots, one-way links and islands."""
    rng = random.Random(seed)
    names = [f"m{i}" for i in range(24)]
    machines = {n: Machine(n, "fog" if i < 4 else "robot") for i, n in enumerate(names)}
    pairs = {(n, rng.choice(names[:i])) for i, n in enumerate(names) if i and rng.random() < 0.95}
    pairs |= {(rng.choice(names[4:]), rng.choice(names[:4])) for _ in range(seed % 4 * 6)}
    pairs |= {tuple(rng.sample(names, 2)) for _ in range(seed % 3)}
    directed = sorted({pair[::way] for pair in pairs for way in (1, -1)})
    links = [Link(*p, rng.random(), rng.uniform(1, 99)) for p in directed if rng.random() < 0.95]
    dispatch = rng.choice(["push", "pull"])
    return Problem({"a": Algorithm("a")}, machines, tuple(links), dispatch=dispatch)


@pytest.mark.parametrize("seed", range(24))
def test_moves_through_junctions_equal_the_plain_search(seed, monkeypatch):
    monkeypatch.setattr(transfer_times, "_LARGEST_REACH_TABLE", seed // 12 * 10**6)
    problem, sizes = random_network(seed), np.array([0.0, 10, 500])
    table = transfer_times.TransferTimes(problem, sizes, Clock().check).seconds(
        *np.indices((3, 24, 24), sparse=True)
    )
    names, move = problem.machines, problem.network.move
    plain = [[[move(a, b, size) for b in names] for a in names] for size in sizes]
    np.testing.assert_allclose(np.where(table < 1e45, table, math.inf), plain)


def test_too_large_a_mesh_is_refused(monkeypatch):
    monkeypatch.setattr(transfer_times, "MAX_JUNCTION_TABLE", 10)
    with pytest.raises(ProblemError, match="lie on loops of links"):
        solve(generate("layered", 5, 30, 0, ["mesh"]))
