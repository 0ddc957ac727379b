"""What batches save on each machine, and the GPUs with what workers hold on them."""

from __future__ import annotations

import dataclasses
import statistics
from collections.abc import Mapping

from roboalloc_ros.fleet.allocation.members.task_reports import Documents
from roboalloc_ros.fleet.wire.documents import AcceleratorCost
from roboalloc_ros.model.parts import Algorithm, Gpu, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import rounded


def with_accelerators(file: Problem, problem: Problem, documents: Documents) -> Problem:
    """Declared `gpus` stand. A worker is counted with the most that is declared or was seen."""
    reported = {name: documents[name] for name in problem.machines if name in documents}
    machines = dict(problem.machines)
    for name, document in reported.items():
        if document.gpus and not machines[name].gpus:
            gpus = tuple(Gpu(rounded(each.memory_bytes, 3)) for each in document.gpus)
            machines[name] = dataclasses.replace(machines[name], gpus=gpus)
    costs: dict[str, dict[str, AcceleratorCost]] = {name: {} for name in problem.algorithms}
    for machine, document in reported.items():
        for each in document.accelerated:
            costs.get(each.algorithm, {})[machine] = each
    algorithms = {
        name: _algorithm(each, file.algorithms[name], costs[name], machines)
        for name, each in problem.algorithms.items()
    }
    if (machines, algorithms) == (problem.machines, problem.algorithms):
        return problem
    return dataclasses.replace(problem, machines=machines, algorithms=algorithms)


def _algorithm(
    measured: Algorithm,
    declared: Algorithm,
    costs: Mapping[str, AcceleratorCost],
    machines: Mapping[str, Machine],
) -> Algorithm:
    """Where no batch has run, a further request takes the share of a run that it does elsewhere."""
    runtime = {name: x for name, x in measured.runtime.items() if x and measured.batch > 1}
    timed = {n: x.marginal_seconds for n, x in costs.items() if n in runtime}
    shares = {name: x / runtime[name] for name, x in timed.items() if x is not None}
    marginal = {}
    for name, seconds in runtime.items():
        given = (declared.marginal[x] for x in machines[name].labels if x in declared.marginal)
        alike = [x for n, x in shares.items() if machines[n].is_robot == machines[name].is_robot]
        guess = next(given, seconds * statistics.fmean(alike or [1.0]))
        marginal[name] = rounded(seconds * shares[name] if name in shares else guess, 3)
    held = max((each.gpu_bytes for each in costs.values()), default=0.0)
    return dataclasses.replace(
        measured, marginal=marginal, gpu_memory=max(declared.gpu_memory, held)
    )
