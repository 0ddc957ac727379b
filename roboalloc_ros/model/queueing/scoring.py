"""Score plans under load, many at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Floats, Ints
from roboalloc_ros.model.costs.limits import ROUNDING
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.equilibrium import Equilibrium
from roboalloc_ros.model.queueing.memory import CopyMemory
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.staffing import Hosting, trim_to_fit
from roboalloc_ros.model.queueing.tables import FleetTables


@dataclass(frozen=True)
class Scores:
    """The figures of several plans, each array by plan first; `times` and `rates` then by column.

    `slot_load` is what the robots' rates put on each machine, and `max_load` limits.
    """

    plans: Ints
    workers: Ints
    times: Floats
    rates: Floats
    memory: Floats
    slot_load: Floats
    equilibrium: Equilibrium


class Scorer:
    """Scores the plans of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.tables = tables = FleetTables(problem)
        self.memory = CopyMemory(tables)
        limits = np.array([machine.memory for machine in tables.machines], float)
        self.memory_limits = limits * (1 + ROUNDING) + self.memory.background
        self.unneeded = np.zeros(tables.runtime.shape, np.intp)
        for name, host in self.memory.idle_hosts.items():
            if host != REQUESTER:
                self.unneeded[tables.position[name], tables.machine_index[host]] = 1

    def score(
        self,
        plans: Ints,
        order: Sequence[int],
        *,
        fixed: Ints | None = None,
        most: Ints | None = None,
        memory_limits: Floats | None = None,
    ) -> Scores:
        """`fixed` and `most` are numbers of `auto` workers, by algorithm and machine.

        Where `fixed` is 0 or missing, a host gets as many as are useful, allowed and fit.
        """
        tables = self.tables
        requests = Requests(tables, plans, order)
        hosting = Hosting(requests)
        workers, crowded = hosting.least_workers(), hosting.crowded()
        if tables.is_auto.any():
            least, (workers, loads) = workers, hosting.useful_workers()
            if most is not None:
                workers = np.maximum(np.minimum(workers, most), least)
            if fixed is not None:
                is_fixed = (fixed > 0) & (least > 0) & tables.is_auto[:, None]
                workers, least = (
                    np.where(is_fixed, fixed, workers),
                    np.where(is_fixed, fixed, least),
                )
            limits = self.memory_limits if memory_limits is None else memory_limits
            excess = self.memory.usage(workers + self.unneeded, crowded) - limits
            trim_to_fit(workers, workers - least, loads, self.memory.a_copy, excess)
        settled = Equilibrium(requests, workers)
        slot_load = np.zeros((len(plans), len(tables.machines)))
        if tables.slots.any():
            slot_load = (hosting.total(np.tile(tables.asked, len(plans))) * tables.runtime).sum(1)
        return Scores(
            plans,
            workers,
            np.where(settled.times < NEVER, settled.times, math.inf).reshape(len(plans), -1),
            settled.rates.reshape(len(plans), -1),
            self.memory.usage(workers + self.unneeded, crowded),
            slot_load,
            settled,
        )


def scorer_of(problem: Problem) -> Scorer:
    if "scorer" not in problem.memo:
        problem.memo["scorer"] = Scorer(problem)
    scorer: Scorer = problem.memo["scorer"]
    return scorer
