"""The solver's tables of transfer times, against the model's plain search."""

import contextlib
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.solver.families import generate
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.parts import Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import payloads
from roboalloc_ros.model.transfers import chain_tables, transfer_times
from roboalloc_ros.solver import solve


def random_network(seed, loops=0):
    """Trees, robots with several servers, loops of robots, one-way links and islands."""
    rng = random.Random(seed)
    names = [f"m{i}" for i in range(24)]
    machines = {n: Machine(n, "fog" if i < 4 else "robot") for i, n in enumerate(names)}
    pairs = {(n, rng.choice(names[:i])) for i, n in enumerate(names) if i and rng.random() < 0.95}
    pairs |= {(rng.choice(names[4:]), rng.choice(names[:4])) for _ in range(seed % 4 * 6)}
    pairs |= {tuple(rng.sample(names, 2)) for _ in range(seed % 3 + loops)}
    directed = sorted({pair[::way] for pair in pairs for way in (1, -1)})
    links = [Link(*p, rng.random(), rng.uniform(1, 99)) for p in directed if rng.random() < 0.95]
    dispatch = rng.choice(["push", "pull"])
    return Problem({"a": Algorithm("a")}, machines, tuple(links), dispatch=dispatch)


SIZES = np.array([0.0, 10, 500])


def assert_plain_times(times, problem):
    table = times.seconds(*np.indices((3, 24, 24), sparse=True))
    names, move = problem.machines, problem.network.move
    plain = [[[move(a, b, size) for b in names] for a in names] for size in SIZES]
    np.testing.assert_allclose(np.where(table < 1e45, table, math.inf), plain)
    joined = times.are_joined(*np.indices((24, 24), sparse=True))
    assert (joined == np.isfinite(plain[0] + np.transpose(plain[0]))).all()


@pytest.mark.parametrize("seed", range(24))
def test_moves_through_junctions_equal_the_plain_search(seed, monkeypatch):
    monkeypatch.setattr(transfer_times, "_LARGEST_REACH_TABLE", seed // 12 * 10**6)
    problem = random_network(seed)
    assert_plain_times(transfer_times.TransferTimes(problem, SIZES), problem)


@pytest.mark.parametrize("seed", range(12))
def test_a_large_mesh_has_the_same_times_before_amid_and_after_its_tables(seed, monkeypatch):
    monkeypatch.setattr(transfer_times, "_QUICK_STEPS", 0)
    monkeypatch.setattr(transfer_times, "_CELLS_A_CHUNK", 1)
    monkeypatch.setattr(chain_tables, "_DENSE_SHARE", (0.25, 0.6, 1)[seed % 3])
    problem = random_network(seed, loops=12)
    times, checks = transfer_times.TransferTimes(problem, SIZES), iter(range(seed % 2 * 20))
    assert_plain_times(times, problem)
    with contextlib.suppress(StopIteration):
        times.prepare(checks.__next__)
    assert_plain_times(times, problem)
    times.prepare()
    assert_plain_times(times, problem)


@pytest.mark.parametrize("queueing", [False, True])
def test_with_no_time_a_mesh_gets_a_simple_plan_and_no_tables(queueing, monkeypatch):
    monkeypatch.setattr(transfer_times, "_QUICK_STEPS", 0)
    monkeypatch.setattr(payloads, "_LARGEST_TABLE", 0)
    monkeypatch.setattr(transfer_times, "SparseClosure", lambda _: pytest.fail("made tables"))
    problem = replace(generate("layered", 5, 30, 0, ["mesh"]), queueing=queueing)
    result = solve(problem, time_limit=0)
    scored = evaluate(problem, result.assignment, routes=result.routes)
    assert (result.status, result.time) == ("feasible", pytest.approx(scored.time))


def test_too_large_a_mesh_is_refused(monkeypatch):
    monkeypatch.setattr(transfer_times, "MAX_JUNCTION_TABLE", 10)
    with pytest.raises(ProblemError, match="lie on loops of links"):
        solve(generate("layered", 5, 30, 0, ["mesh"]))
