"""How much a second of each task counts in T.

Plain seconds would let a slow task drown a quick one. So each task is measured against its
*yardstick*: how old its results would be at best.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import FAR, NEVER, Floats
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.tasks import PRIORITY_STEP

_LEAST_YARDSTICK = 1e-3
"""Nothing reaches a robot sooner, and work that takes no time must not outweigh all else."""
_LEAST_WEIGHT = 1e-4
"""Squared, any less would be lost among the figures that the search takes as equal."""


def task_weights(tables: FleetTables) -> Floats:
    """By task. The greatest is 1, so T stays in seconds, and with one task it is as it was.

    A task counts for at most a tenth of any whose priority is higher.
    """
    if len(tables.tasks) == 1:
        return np.ones(1)
    yardsticks, above = _yardsticks(tables), 0.0
    for rank in range(tables.rank.max() + 1):
        is_of_rank = tables.rank == rank
        yardsticks[is_of_rank] = np.maximum(yardsticks[is_of_rank], above)
        above = yardsticks[is_of_rank].max()
    weights = PRIORITY_STEP ** -tables.rank.astype(float) / yardsticks
    return np.maximum(weights / weights.max(), _LEAST_WEIGHT)


def _yardsticks(tables: FleetTables) -> Floats:
    """The time of a request alone, plus half of the time between two; for the median robot."""
    alone, yardsticks = _on_the_best_host(tables), np.zeros(len(tables.tasks))
    for task, columns in enumerate(tables.columns_of):
        times, rates = alone[columns], tables.asked[columns]
        if (times < NEVER).any():
            yardsticks[task] += np.median(times[times < NEVER])
        if rates.any():
            yardsticks[task] += 0.5 / np.median(rates[rates > 0])
    return np.maximum(yardsticks, _LEAST_YARDSTICK)


def _on_the_best_host(tables: FleetTables) -> Floats:
    """By column. What a server may not run stays on the robot, or else goes to its quickest."""
    problem, runs = tables.problem, np.arange(len(tables.names))[:, None]
    may_host = np.array([np.isin([*problem.machines], problem.hosts_for(n)) for n in tables.names])
    may_own = np.array([[each.allows_requester] for each in tables.algorithms])
    may_own = (may_own | may_host[:, tables.robots]) & (tables.hold[runs, tables.robots] < FAR)
    quickest = np.where(may_host, tables.hold, np.inf).argmin(1)[:, None]
    local = np.where(may_own, tables.robots, quickest)
    best = Requests(tables, local[None], None).alone
    for server in np.flatnonzero(~tables.is_robot):
        plan = np.where(may_host[:, [server]], server, local)
        best = np.minimum(best, Requests(tables, plan[None], None).alone)
    return best
