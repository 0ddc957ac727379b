"""How runs slow each other when they want more cores than their machine has."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints, add_up
from roboalloc_ros.model.queueing.lanes import Lanes, LaneWork
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.visits import Resources, Visits
from roboalloc_ros.model.queueing.waiting import TINY, cores_short

_FELT = 0.9
"""Cameras are periodic, so runs meet a little less often than at random. Fitted to simulation."""


def threads_at_once(requests: Requests, workers: Ints, in_flight: Floats) -> Floats:
    """By plan, task and machine: the most cores that its workers and its open requests can want."""
    tables, by_workers = requests.tables, _threads_of_workers(requests, workers)
    run, column = np.nonzero(requests.computing)
    host = requests.hosts[run, column]
    request = np.unique(column * len(tables.machines) + host, return_inverse=True)[1]
    wanted = (requests.width + requests.beside)[run, column] / np.bincount(request)[request]
    at = requests.plan[column], tables.task_of_run[run], host
    lane = np.ravel_multi_index(at, by_workers.shape)
    by_requests = add_up(lane, wanted * in_flight[column], by_workers.size)
    return np.minimum(by_workers, by_requests.reshape(by_workers.shape))


def _threads_of_workers(requests: Requests, workers: Ints) -> Floats:
    tables = requests.tables
    wanted = workers * tables.width * (tables.computing > 0)
    return np.stack([wanted[:, runs].sum(1) for runs in tables.runs_of], 1)


class CoreSharing:
    """The runs that can be short of cores. They get cores by the weights of their tasks.

    An executor's chores count as one more thread.
    """

    def __init__(
        self, requests: Requests, workers: Ints, in_flight: Floats, visits: Visits
    ) -> None:
        tables, machines = requests.tables, len(requests.tables.machines)
        threads = _threads_of_workers(requests, workers)
        cell = np.flatnonzero((requests.computing > 0) & requests.is_answered)
        run, column = np.divmod(cell, requests.columns)
        plan, host = requests.plan[column], requests.hosts.ravel()[cell]
        self._chores, kinds = visits.only(visits.is_chore), Resources(tables)
        self._resources = requests.count * kinds.count
        on_cores = plan * kinds.count + kinds.first_cores + host
        has_chores = np.zeros(len(cell), bool)
        if self._chores.cell.size:
            has_chores = self._chore_loads(np.ones(requests.columns))[on_cores] > 0
        kept = threads.sum(1)[plan, host] + has_chores > tables.cores[host]
        self._on_cores = on_cores[kept]
        self.cell, run, self._column = cell[kept], run[kept], column[kept]
        plan, host, task = plan[kept], host[kept], tables.task_of_run[run]
        machine = plan * machines + host
        keys, first, self._lane = np.unique(
            machine * len(tables.tasks) + task, return_index=True, return_inverse=True
        )
        most = threads[plan, task, host]
        at_once = most[first]
        if len(tables.tasks) > 1:
            at_once = threads_at_once(requests, workers, in_flight)[plan, task, host][first]
        self._lanes = Lanes(keys // len(tables.tasks), tables.share[task[first]], at_once)
        self._group = machine * requests.runs + run
        self._request = np.unique(self._column * machines + host, return_inverse=True)[1]
        self._workers = workers[plan, run, host]
        self._computing = requests.computing.ravel()[self.cell]
        self._width = requests.width.ravel()[self.cell]
        self._cores = tables.cores[host]
        own = self._width + requests.beside.ravel()[self.cell]
        self._spare = np.maximum(self._cores - own, 0.0)
        self._most = np.maximum(most - own, 0.0) + self._lanes.felt(at_once)[self._lane]
        self._most += has_chores[kept]
        self._in_flight = in_flight[self._column]
        self.lost = np.zeros(len(self.cell))

    def update(self, rates: Floats) -> None:
        """Work out `lost` anew: the seconds by which each run is slowed."""
        running = rates[self._column] * (self._computing + self.lost)
        in_group = add_up(self._group, running)[self._group]
        used = running * self._width * self._workers / np.maximum(in_group, self._workers)
        own, present = used / self._in_flight, add_up(self._lane, used)
        # A request is never beside its own earlier and later runs, nor beside its own worker.
        others = present[self._lane]
        others -= add_up(self._request, own)[self._request]
        others -= (add_up(self._group, used)[self._group] - own) / self._workers
        others = np.maximum(others, 0)
        if self._chores.cell.size:
            others += self._chore_loads(rates)[self._on_cores]
        if self._lanes:
            short = self._short_among_tasks(others, present, rates[self._column])
        else:
            short = cores_short(others, self._most, self._spare)
        self.lost = self._computing * _FELT * short / self._cores

    def _chore_loads(self, rates: Floats) -> Floats:
        chores = self._chores
        return add_up(chores.resource, rates[chores.column] * chores.busy, self._resources)

    def _short_among_tasks(self, others: Floats, present: Floats, rates: Floats) -> Floats:
        """While cores are short, other tasks take what `Lanes` says, and not just their mean."""
        lane, felt = self._lane, self._lanes.felt(present)
        others = others + felt[lane]
        short = cores_short(others, self._most, self._spare)
        one_core_fewer = cores_short(others, self._most, self._spare - 1)
        chance = np.where(self._spare < 1, 1.0, np.clip(one_core_fewer - short, 0.0, 1.0))
        work = (rates + TINY) * self._computing * self._width
        load = add_up(lane, work)

        def mean(figures: Floats) -> Floats:
            return add_up(lane, work * figures) / load

        base = 1 + mean((short - chance * felt[lane]) / self._cores)
        most_open = add_up(lane, self._in_flight / np.bincount(self._request)[self._request])
        lanes = LaneWork(mean(self._cores), mean(self._computing), load, present, most_open)
        more = self._lanes.taken(base, mean(chance / self._cores), lanes) - felt
        return np.maximum(short + chance * more[lane], 0.0)
