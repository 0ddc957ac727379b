"""How runs slow each other when they want more cores than their machine has."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints, add_up
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.waiting import cores_short

_FELT = 0.9
"""Cameras are periodic, so runs meet a little less often than at random. Fitted to simulation."""


class CoreSharing:
    """The runs that can be short of cores. The system shares cores evenly among those running."""

    def __init__(self, requests: Requests, workers: Ints, in_flight: Floats) -> None:
        tables, machines = requests.tables, len(requests.tables.machines)
        most = (workers * tables.width * (tables.computing > 0)).sum(1)
        cell = np.flatnonzero((requests.computing > 0) & requests.is_answered)
        run, column = np.divmod(cell, requests.columns)
        plan, host = requests.plan[column], requests.hosts.ravel()[cell]
        kept = most[plan, host] > tables.cores[host]
        self.cell, run, self._column = cell[kept], run[kept], column[kept]
        plan, host = plan[kept], host[kept]
        self._machine = plan * machines + host
        self._group = self._machine * requests.runs + run
        self._robot = np.unique(self._column * machines + host, return_inverse=True)[1]
        self._workers = workers[plan, run, host]
        self._computing = requests.computing.ravel()[self.cell]
        self._width = requests.width.ravel()[self.cell]
        self._cores = tables.cores[host]
        own = self._width + requests.beside.ravel()[self.cell]
        self._spare = np.maximum(self._cores - own, 0.0)
        self._most = np.maximum(most[plan, host] - own, 0.0)
        self._in_flight = in_flight[self._column]
        self.lost = np.zeros(len(self.cell))

    def update(self, rates: Floats) -> None:
        """Work out `lost` anew: the seconds by which each run is slowed."""
        running = rates[self._column] * (self._computing + self.lost)
        in_group = add_up(self._group, running)[self._group]
        used = running * self._width * self._workers / np.maximum(in_group, self._workers)
        own = used / self._in_flight
        # A request is never beside its own earlier and later runs, nor beside its own worker.
        others = add_up(self._machine, used)[self._machine]
        others -= add_up(self._robot, own)[self._robot]
        others -= (add_up(self._group, used)[self._group] - own) / self._workers
        short = cores_short(np.maximum(others, 0), self._most, self._spare)
        self.lost = self._computing * _FELT * short / self._cores
