"""How many workers each algorithm has on each machine."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints, add_up
from roboalloc_ros.model.queueing.equilibrium import ample_in_flight
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.waiting import TINY, half_runs_waited

MOST_AUTO_WORKERS = 64


class Hosting:
    """What the robots ask of each algorithm on each machine. Figures are by plan as well."""

    def __init__(self, requests: Requests) -> None:
        self._requests = requests
        tables = requests.tables
        self._shape = requests.count, requests.runs, len(tables.machines)
        runs = np.arange(requests.runs)[:, None]
        self._group = (requests.plan * requests.runs + runs) * self._shape[2] + requests.hosts
        self._open = ample_in_flight(requests) * (requests.rate > 0)
        # A robot's own copy serves all its routes.
        is_further = np.arange(requests.columns) >= requests.tasks
        self.robots = self.total(1.0 - np.outer(tables.private, is_further)).astype(np.intp)

    def total(self, figures: Floats) -> Floats:
        """Adds up figures that are by column, or by algorithm and column."""
        weights = (figures * self._requests.needed).ravel()
        size = int(np.prod(self._shape))
        return add_up(self._group.ravel(), weights, size).reshape(self._shape)

    def crowded(self) -> Flags:
        """By plan and machine: whether several requests can be under way there."""
        requests, (plans, _, machines) = self._requests, self._shape
        if not self._open.any():
            return np.zeros((plans, machines), bool)
        # Sorted, a request's runs on one machine lie together, and only the first of them counts.
        hosts = np.sort(np.where(requests.needed, requests.hosts, -1), axis=0)
        counts = (np.diff(hosts, axis=0, prepend=-1) > 0) * self._open
        where = requests.plan * machines + np.maximum(hosts, 0)
        found = np.bincount(where.ravel(), counts.ravel(), plans * machines)
        return found.reshape(plans, machines) > 1

    def least_workers(self) -> Ints:
        tables = self._requests.tables
        copies = np.where(tables.private[:, None], self.robots, self.robots > 0)
        return copies * tables.workers[:, None]

    def useful_workers(self) -> tuple[Ints, Floats]:
        """For `auto`, so many that no request waits or cores or GPUs are full; and their load."""
        requests, tables = self._requests, self._requests.tables
        rates = np.minimum(requests.rate, self._open / (requests.alone + TINY))
        used = rates * requests.busy * requests.is_answered
        loads, workers = self.total(used), self.least_workers()
        at = np.nonzero(tables.is_auto[:, None] & (loads > 0))
        load = loads[at]
        cameras = load**2 / self.total(used * np.minimum(used, 1.0))[at]
        counts = np.arange(1.0, MOST_AUTO_WORKERS + 1)[:, None]
        too_few = (half_runs_waited(load, cameras, counts) > 0) | (counts < load)
        has_no_rate = self.total(1.0 * (requests.rate == 0))[at] > 0
        work = (tables.computing * tables.width)[at[1:]]
        fill_cores = np.ceil(tables.cores[at[2]] * (tables.hold[at[1:]] / (work + TINY)) - 0.1)
        most = np.minimum(self.total(self._open)[at] + has_no_rate, fill_cores)
        gpus = np.array([len(machine.gpus) for machine in tables.machines])
        most = np.where(tables.gpu_memory[at[1:]] > 0, np.minimum(most, gpus[at[2]]), most)
        workers[at] = np.clip(np.minimum(too_few.sum(0) + 1, most), 1, MOST_AUTO_WORKERS)
        return workers, loads


def trim_to_fit(workers: Ints, spare: Ints, loads: Floats, a_copy: Floats, excess: Floats) -> None:
    """Take `spare` workers from machines that have `excess` memory, the least needed first."""
    while True:
        plans, machines = np.nonzero((excess > 0) & ((spare > 0) & (a_copy > 0)).any(1))
        if not plans.size:
            return
        each = loads[plans, :, machines] / np.maximum(workers[plans, :, machines] - 1, 1)
        may_go = (spare[plans, :, machines] > 0) & (a_copy[:, machines].T > 0)
        runs = np.where(may_go, each, np.inf).argmin(1)
        workers[plans, runs, machines] -= 1
        spare[plans, runs, machines] -= 1
        excess[plans, machines] -= a_copy[runs, machines]
