"""Score plans under load, many at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.model.costs.limits import ROUNDING
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.batches import seconds_in_batches
from roboalloc_ros.model.queueing.dealing import Dealing
from roboalloc_ros.model.queueing.equilibrium import Equilibrium
from roboalloc_ros.model.queueing.gpus import gpu_excess
from roboalloc_ros.model.queueing.memory import CopyMemory
from roboalloc_ros.model.queueing.outcomes import outcomes_of
from roboalloc_ros.model.queueing.paced.paced_equilibrium import PacedEquilibrium
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.staffing import Hosting, trim_to_fit
from roboalloc_ros.model.queueing.tables import FleetTables


@dataclass(frozen=True)
class Scores:
    """The figures of several plans, each array by plan first.

    `times`, `rates`, `demand`, `in_flight`, `staleness` and `costs` are then by column, over all of
    a dealt task's routes. `costs` is what T is made of: `staleness` under `freshness`, and else
    `times`. costs/staleness.py has a lower bound. `slot_load` is what the robots' rates put on each
    machine, and `max_load` limits. The `equilibrium` has the figures of each route.
    """

    plans: Ints
    workers: Ints
    times: Floats
    rates: Floats
    demand: Floats
    in_flight: Floats
    staleness: Floats
    costs: Floats
    memory: Floats
    slot_load: Floats
    equilibrium: Equilibrium
    dealing: Dealing | None = None


class Scorer:
    """Scores the plans of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.tables = tables = FleetTables(problem)
        self._settle = PacedEquilibrium if problem.counts_staleness else Equilibrium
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
        dealing: Dealing | None = None,
        needed: Flags | None = None,
    ) -> Scores:
        """`fixed` and `most` are numbers of `auto` workers, by algorithm and machine.

        Where `fixed` is 0 or missing, a host gets as many as are useful, allowed and fit.
        `needed` is as for `Requests`.

        `dealing` gives each plan further routes. To try three ways of dealing column 4 between its
        route in `plan` and the route `other`, which is by algorithm:

            hosts, shares = np.tile(other[:, None], (3, 1, 1)), np.array([[0.25], [0.33], [0.5]])
            dealing = Dealing(np.full((3, 1), 4), hosts, shares)
            scorer.score(np.tile(plan, (3, 1, 1)), order, dealing=dealing)
        """
        tables = self.tables
        requests = Requests(tables, plans, order, dealing, needed)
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
            is_over = gpu_excess(tables, workers)[:, None] * tables.gpu_memory > 0
            workers = np.where(is_over, least, workers)
        settled = self._settled(requests, workers)
        slot_load = np.zeros((len(plans), len(tables.machines)))
        if tables.slots.any():
            asked = tables.asked[requests.base] * requests.share
            slot_load = (hosting.total(asked) * tables.runtime * tables.amortised).sum(1)
        outcomes = outcomes_of(settled)
        return Scores(
            plans,
            workers,
            *outcomes,
            outcomes.staleness if tables.problem.counts_staleness else outcomes.times,
            self.memory.usage(workers + self.unneeded, crowded),
            slot_load,
            settled,
            dealing,
        )

    def _settled(self, requests: Requests, workers: Ints) -> Equilibrium:
        """Where frames are dropped, batches are smaller than the demand would make them."""
        if not (self.tables.batch > 1).any():
            return self._settle(requests, workers)
        more = seconds_in_batches(requests, workers, requests.rate)
        requests.lengthen(more)
        settled = self._settle(requests, workers)
        if (settled.offered < requests.rate).any():
            requests.lengthen(-more)
            sent = np.minimum(settled.offered, requests.rate)
            requests.lengthen(seconds_in_batches(requests, workers, sent))
            return self._settle(requests, workers)
        return settled


def scorer_of(problem: Problem) -> Scorer:
    if "scorer" not in problem.memo:
        problem.memo["scorer"] = Scorer(problem)
    scorer: Scorer = problem.memo["scorer"]
    return scorer
