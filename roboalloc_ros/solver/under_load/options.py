"""Each column's options, laid out for passes along the graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from roboalloc_ros.model.arrays import FAR, Floats, Indices, Ints
from roboalloc_ros.model.costs.staleness import least_lag
from roboalloc_ros.model.queueing.tables import THE_ROBOT
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.pinning import FREE

OWN = 0
_FEW_ROBOTS, _ROBOTS_AS_HOSTS = 8, 3
MoveCost = Callable[[int], Floats]
"""For a size: the cost of moving it, by column, option and option."""


class Options:
    """Option 0 is the robot itself; the servers and a few robots follow.

    If that leaves out robots that could serve others, a last option stands for them all. It is as
    quick and as near as the best of them, so bounds stay true, and no plan may use it.
    `machines` is by column and option, and `holds` by algorithm, column and option. `lag` is
    the least by which a column's part in T exceeds its response time.
    """

    def __init__(self, choices: Choices, clock: Clock) -> None:
        self.tables = tables = choices.tables
        self._clock = clock
        self.lag = least_lag(tables.asked) * tables.problem.counts_staleness
        tables.payloads.transfer_times.prepare(clock.check)
        holds = np.where(choices.shared, tables.hold, FAR)
        hosts, self.left_out = _hosts_listed(choices, holds)
        robots = tables.robots[:, None]
        self.real = 1 + len(hosts)
        self.machines = np.hstack([robots, np.tile(hosts, (len(robots), 1))])
        count = self.real + bool(self.left_out.size)
        self.holds = np.full((*tables.needed.shape, count), FAR)
        self.holds[:, :, OWN] = np.where(choices.own, tables.hold[:, tables.robots], FAR)
        everyone_on = np.broadcast_to(hosts[:, None, None], (len(hosts), *tables.needed.shape))
        may_go = choices.allow(everyone_on).transpose(1, 2, 0)
        self.holds[:, :, 1 : self.real] = np.where(may_go, holds[:, None, hosts], FAR)
        sizes = np.arange(len(tables.sizes))
        self._between = np.zeros((len(sizes), count, count))
        self._out, self._back = np.zeros((2, len(sizes), len(robots), count))
        for size in sizes:
            clock.check()
            self._between[size, 1 : self.real, 1 : self.real] = tables.move(
                size, hosts[:, None], hosts
            )
            self._out[size, :, 1 : self.real] = tables.move(size, robots, hosts)
            self._back[size, :, 1 : self.real] = tables.move(size, hosts, robots)
        if self.left_out.size:
            self._pool_the_rest(holds, hosts)
            self.holds[choices.pinned != FREE, -1] = FAR

    def moves(self, size: int, columns: Indices) -> Floats:
        out = self._out[size, columns]
        seconds = np.repeat(self._between[size, None], len(out), axis=0)
        seconds[:, OWN], seconds[:, :, OWN] = out, self._back[size, columns]
        return seconds

    def finishes(
        self, costs: Floats, move: MoveCost, runs: Iterable[int], columns: Indices = slice(None)
    ) -> Floats:
        """The earliest finish of `runs` on each option, if earlier runs are where it suits each."""
        tables, finish = self.tables, np.zeros_like(costs)
        for run in runs:
            ready: Floats | float = 0.0
            for source, _, size in (tables.transfers[row] for row in tables.arriving[run]):
                if source == THE_ROBOT:
                    ready = np.maximum(ready, move(size)[:, OWN])
                else:
                    arrival = (finish[source][:, :, None] + move(size)).min(1)
                    ready = np.maximum(ready, arrival * tables.needed[source][columns, None])
            finish[run] = ready + costs[run]
        return finish

    def least_times(self) -> Floats:
        """By algorithm, column and option: a bound on the response time with that choice made."""
        tables, rest = self.tables, np.zeros_like(self.holds)

        def move(size: int) -> Floats:
            self._clock.check()
            return self.moves(size, slice(None))

        for source, target, size in reversed(tables.transfers):
            if target == THE_ROBOT:
                later = self._back[size] * tables.returned[source, :, None]
            elif source != THE_ROBOT:
                onward = (self.holds[target] + rest[target])[:, None]
                later = (move(size) + onward).min(2) * tables.needed[target, :, None]
            else:
                continue
            np.maximum(rest[source], later, out=rest[source])
        finish = self.finishes(self.holds, move, range(len(tables.names)))
        return (finish + rest) * tables.needed[:, :, None]

    def _pool_the_rest(self, holds: Floats, hosts: Ints) -> None:
        """Latency alone stands for their links."""
        tables, rest, robots = self.tables, self.left_out, self.tables.robots[:, None]
        itself = FAR * (robots == rest)
        self.holds[:, :, -1] = holds[:, rest].min(1)[:, None]
        self._out[:, :, -1] = (tables.move(0, robots, rest) + itself).min(1)
        self._back[:, :, -1] = (tables.move(0, rest, robots) + itself).min(1)
        self._between[:, 1:-1, -1] = tables.move(0, hosts[:, None], rest).min(1)
        self._between[:, -1, 1:-1] = tables.move(0, rest, hosts[:, None]).min(1)


def _hosts_listed(choices: Choices, holds: Floats) -> tuple[Ints, Ints]:
    """The machines with an option of their own, and the robots left out. Idle ones go first."""
    tables, usable = choices.tables, choices.shared.sum(0) > 0
    listed = usable & ~tables.is_robot
    robots = tables.fleet[usable[tables.fleet]]
    work = np.where(choices.shared, holds, 0).sum(0) / np.maximum(choices.shared.sum(0), 1)
    busy = 1 + np.bincount(tables.robots, tables.rate)[robots] * work[robots]
    ranked = robots[np.argsort(work[robots] * busy, kind="stable")]
    listed[ranked[: _FEW_ROBOTS if len(ranked) <= _FEW_ROBOTS else _ROBOTS_AS_HOSTS]] = True
    listed[choices.pinned[(choices.pinned != FREE) & (choices.pinned != tables.robots)]] = True
    for run, hosts in enumerate(choices.shared):
        if hosts.any() and not (hosts & listed).any():
            listed[holds[run].argmin()] = True
    return np.flatnonzero(listed), np.flatnonzero(usable & ~listed)
