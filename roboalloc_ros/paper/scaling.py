"""The scaling study: solve time over random graphs of algorithms and random architectures."""

from __future__ import annotations

import random
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from roboalloc_ros.model.problem import Problem
from roboalloc_ros.paper import faces
from roboalloc_ros.paper.experiment_result import Column, ExperimentResult
from roboalloc_ros.solver import solve

_PUBLISHED_R_SQUARED = 0.9625
_ALGORITHMS = (4, 8, 16, 32)
_MACHINES = (4, 8, 16)
_SAMPLES = 10
_TIME_LIMIT = 1.0


def run(seed: int, quick: bool) -> ExperimentResult:
    rows = [
        _row(random.Random(f"{seed} {count} {machines}"), count, machines, 1 if quick else _SAMPLES)
        for count in _ALGORITHMS
        for machines in _MACHINES
    ]
    columns = (
        Column("algorithms", "algorithms", "d"),
        Column("machines", "machines", "d"),
        Column("problems", "problems", "d"),
        Column("proven", "proven", "d"),
        Column("seconds", "mean (s)", ".4f"),
        Column("slowest_seconds", "slowest (s)", ".4f"),
    )
    by_algorithms, by_machines, r_squared = _power_law(rows)
    notes = (
        f"A plane through the logarithms: time grows as algorithms^{by_algorithms:.2f} x "
        f"machines^{by_machines:.2f}, with R^2 = {r_squared:.4f}. The paper gives only its "
        f"R^2 = {_PUBLISHED_R_SQUARED}; its sizes, costs and slopes were in a missing figure.",
        "So the sizes are this project's choice, and each algorithm is a random row of the face "
        f"table. A solve is cut off at {_TIME_LIMIT:g} s, and then counts that long.",
        "The paper infers polynomial time from its fit. That does not follow: the problem contains "
        "number partitioning, so it is NP-hard, and a fit describes only the sizes tried.",
    )
    return ExperimentResult("Scaling", columns, rows, notes, lambda figure: _draw(figure, rows))


def _row(rng: random.Random, count: int, machines: int, samples: int) -> dict[str, Any]:
    graphs = [faces.architecture(rng, machines - 2) for _ in range(samples)]
    problems = (_problem(rng, graph, count) for graph in graphs for _ in range(samples))
    results = [solve(problem, time_limit=_TIME_LIMIT) for problem in problems]
    return {
        "algorithms": count,
        "machines": machines,
        "problems": len(results),
        "proven": sum(result.status == "optimal" for result in results),
        "seconds": fmean(result.solve_seconds for result in results),
        "slowest_seconds": max(result.solve_seconds for result in results),
    }


def _problem(rng: random.Random, graph: nx.Graph, count: int) -> Problem:
    names = [f"a{index}" for index in range(count)]
    measured = {name: rng.choice(list(faces.MEASURED.values())) for name in names}
    after = {n: rng.sample(names[:i], min(i, rng.randint(1, 2))) for i, n in enumerate(names)}
    return faces.problem(rng, graph, measured, after)


def _power_law(rows: Sequence[dict[str, Any]]) -> tuple[float, float, float]:
    """The two exponents, and R^2."""
    sizes = np.log([(np.e, row["algorithms"], row["machines"]) for row in rows])
    seconds = np.log([row["seconds"] for row in rows])
    fit = np.linalg.lstsq(sizes, seconds, rcond=None)[0]
    return fit[1], fit[2], float(1 - np.var(seconds - sizes @ fit) / np.var(seconds))


def _draw(figure: Figure, rows: Sequence[dict[str, Any]]) -> None:
    axes = figure.add_subplot()
    for machines in _MACHINES:
        seconds = [row["seconds"] for row in rows if row["machines"] == machines]
        axes.loglog(_ALGORITHMS, seconds, "D-", label=f"{machines} machines")
    axes.set_xticks(_ALGORITHMS, [str(count) for count in _ALGORITHMS])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="algorithms", ylabel="mean solve time (s)")
    axes.legend()
