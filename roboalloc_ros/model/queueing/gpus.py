"""Which GPU each worker has under a plan, and whether they all fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.model.costs.limits import ROUNDING
from roboalloc_ros.model.gpu_choice import choose_gpu
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.units import format_bytes


def place_workers(tables: FleetTables, workers: Ints) -> dict[int, Ints]:
    """By machine with GPUs in use: its workers by plan, algorithm and device, the largest first."""
    found = {}
    for machine in np.flatnonzero(tables.gpu_memory.any(0)).tolist():
        sizes, plans = tables.gpu_memory[:, machine], np.arange(len(workers))
        free = np.tile(_memories(tables, machine), (len(plans), 1))
        placed = found[machine] = np.zeros((len(plans), len(sizes), free.shape[1]), np.intp)
        for run in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist():
            for number in range(workers[:, run, machine].max()):
                device = choose_gpu(sizes[run], free, placed.sum(1))
                is_there = workers[:, run, machine] > number
                placed[plans, run, device] += is_there
                free[plans, device] -= sizes[run] * is_there
    return found


def gpu_usage(tables: FleetTables, workers: Ints) -> dict[int, Floats]:
    """By machine: the memory in use, by plan and device."""
    placed = place_workers(tables, workers).items()
    return {m: (counts * tables.gpu_memory[:, m, None]).sum(1) for m, counts in placed}


def gpu_excess(tables: FleetTables, workers: Ints) -> Floats:
    """By plan and machine: the shares by which its devices' memory is passed, added up."""
    excess = np.zeros((len(workers), len(tables.machines)))
    for machine, used in gpu_usage(tables, workers).items():
        limits = _memories(tables, machine)
        excess[:, machine] = (np.maximum(used - limits, 0) / np.maximum(limits, 1)).sum(1)
    return excess


def gpu_breaches(tables: FleetTables, workers: Ints) -> Iterator[str]:
    """Of the first plan."""
    for machine, used in gpu_usage(tables, workers).items():
        name, gpus = tables.machines[machine].name, tables.machines[machine].gpus
        for index in np.flatnonzero(used[0] > _memories(tables, machine)).tolist():
            needs, limit = used[0, index], gpus[index].memory
            over = f"{format_bytes(needs - limit)} more than its memory of {format_bytes(limit)}"
            yield f"GPU {index} of {name} needs {format_bytes(needs)}, {over}"


def _memories(tables: FleetTables, machine: int) -> Floats:
    return np.array([each.memory for each in tables.machines[machine].gpus]) * (1 + ROUNDING)
