"""The time of each run and move, by column and row. None is above the true time."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from roboalloc_ros.model.arrays import FAR, IGNORED, Floats, Indices, Ints
from roboalloc_ros.solver.bounding.layout import Columns, Rows
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.instance import Instance

_MOST_EXACT_CELLS = 2_000_000
_MOST_POOL_CELLS = 20_000
_FEWEST_SAMPLES = 3


class Costs:
    """Tables of the least time that each run and each move can take.

    `between` is size x column x column x row. The robot's own end is the column `requester`.
    """

    def __init__(self, instance: Instance, columns: Columns, rows: Rows, clock: Clock) -> None:
        self.instance = instance
        self.columns = columns
        self.rows = rows
        self._clock = clock
        self.between = self._between()
        self.unreturned = np.where(rows.all_of(instance.returned), 0.0, IGNORED)
        requester = columns.requester
        self.head = self.between[instance.input_size, requester] * instance.hears[:, None, None]
        back = self.between[instance.output_size, :, requester] * instance.counts_return
        self.back = back + self.unreturned[:, None]
        self.run = self._run()

    def run_on(self, algorithm: Indices, machine: Indices) -> Floats:
        """The fetch of stored data and the run."""
        instance = self.instance
        seconds, source = instance.runtime[algorithm, machine], instance.data_source[algorithm]
        if not instance.fetching.size:
            return seconds
        fetch = instance.transfers.seconds(instance.data_size[algorithm], source, machine)
        return seconds + np.where(source >= 0, fetch, 0)

    def joining(
        self,
        algorithm: int,
        others: list[int],
        machines: Ints,
        seats: Mapping[int, int],
        inward: bool,
    ) -> tuple[Floats, Floats]:
        """The true moves of `algorithm` on each of `machines`, from or to its neighbours `others`.

        The first is by neighbour, the neighbour's column, machine and row. The second, by machine
        and row, is the robot's input or the result's return.
        """
        instance, columns = self.instance, self.columns
        sizes = instance.output_size[others if inward else [algorithm] * len(others)]
        own = (instance.input_size if inward else instance.output_size)[algorithm]
        by_robot = self._with_robots(np.append(sizes, own), machines, inward)
        moves = np.zeros((len(others), columns.count, len(machines), self.rows.count))
        apart = self._seconds(sizes[:, None, None], columns.machines[:, None], machines, inward)
        moves[:, : columns.requester] = apart[..., None]
        moves[:, columns.requester] = by_robot[:-1]
        for index, other in enumerate(others):
            if other in seats:
                seated = self._seconds(sizes[index], seats[other], machines, inward)
                moves[index, columns.pool] = seated[:, None]
        if inward:
            return moves, by_robot[-1] * instance.hears[algorithm]
        return moves, by_robot[-1] * instance.counts_return + self.unreturned[algorithm]

    def _seconds(self, size: Indices, other: Indices, machine: Indices, inward: bool) -> Floats:
        ends = (other, machine) if inward else (machine, other)
        return self.instance.transfers.seconds(size, *ends)

    def _with_robots(self, sizes: Ints, machines: Ints, inward: bool) -> Floats:
        """By size, machine and row: from the requesting robot to the machine, or back."""
        robots = self.instance.robots
        return self.rows.fold(
            self._seconds(sizes[:, None, None], robots, machines[:, None], inward)
        )

    def _between(self) -> Floats:
        instance, columns = self.instance, self.columns
        apart, robots = columns.machines, len(instance.robots)
        sizes, requester = np.arange(len(instance.transfers.sizes)), columns.requester
        table = np.zeros((len(sizes), columns.count, columns.count, self.rows.count))
        servers = instance.transfers.seconds(sizes[:, None, None], apart[:, None], apart)
        table[:, :requester, :requester] = servers[..., None]
        for inward, view in ((True, table), (False, table.transpose(0, 2, 1, 3))):
            view[:, requester, :requester] = self._sampled(
                lambda some, inward=inward: self._with_robots(some, apart, inward),  # type: ignore[misc]
                _MOST_EXACT_CELLS // max(1, len(apart) * robots),
            )
            if columns.pooled.size:
                view[:, : columns.pool, columns.pool] = self._sampled(
                    lambda some, inward=inward: self._with_pool(some, inward),  # type: ignore[misc]
                    _MOST_POOL_CELLS // (len(columns.pooled) * robots),
                )
        return table

    def _with_pool(self, sizes: Ints, inward: bool) -> Floats:
        """To a single robot the pool is the others. On itself, it has the times of `requester`."""
        columns = self.columns
        least = np.empty((len(sizes), columns.pool, self.rows.count))
        apart = self._seconds(
            sizes[:, None, None], columns.machines[:, None], columns.pooled, inward
        )
        least[:, :-1] = apart.min(2)[..., None]
        with_robots = self._with_robots(sizes, columns.pooled, inward)
        if self.rows.singles:
            pooled, row = np.nonzero(columns.pooled[:, None] == self.instance.robots)
            with_robots[:, pooled, row] = FAR
        least[:, -1] = with_robots.min(1)
        return least

    def _sampled(self, measure: Callable[[Ints], Floats], most: int) -> Floats:
        """`measure` at every size; or, if they are many, the chords between a few.

        A least or average of least chains is concave in the size, so a chord is never above it.
        """
        self._clock.check()
        sizes = self.instance.transfers.sizes
        most = max(most, _FEWEST_SAMPLES)
        if len(sizes) <= most:
            return measure(np.arange(len(sizes)))
        taken = np.linspace(0, len(sizes) - 1, most).round().astype(np.intp)
        known = measure(taken)
        upper = np.searchsorted(taken, np.arange(len(sizes))).clip(1)
        low, high = sizes[taken[upper - 1]], sizes[taken[upper]]
        share = ((sizes - low) / (high - low))[:, None, None]
        return known[upper - 1] * (1 - share) + known[upper] * share

    def _run(self) -> Floats:
        instance, columns = self.instance, self.columns
        everything = np.arange(len(instance.names))[:, None]
        by_host = np.zeros((len(everything), instance.requester + 1))
        by_host[:, :-1] = instance.runtime
        own = instance.own_runtime.copy()
        if (rows := instance.fetching).size:
            by_host[rows, :-1] = self.run_on(rows[:, None], np.arange(instance.requester))
            own[rows] = np.where(instance.needed[rows], by_host[rows][:, instance.robots], 0)
        run = np.minimum(columns.fold(by_host), FAR)[:, :, None].repeat(self.rows.count, axis=2)
        run[:, columns.requester] = self.rows.fold(own)
        return run
