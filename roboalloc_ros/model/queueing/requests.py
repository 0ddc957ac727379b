"""The request of every task of every robot, under each of several plans."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Flags, Floats, Ints, add_up
from roboalloc_ros.model.queueing.dealing import Dealing
from roboalloc_ros.model.queueing.tables import THE_ROBOT, FleetTables
from roboalloc_ros.model.queueing.waiting import behind_bursts


class Requests:
    """The columns of all plans side by side, and one row for each run and transfer.

    `seconds` has the time of each if it waits for no other request: first the runs, then the
    transfers. A *cell* is a place in it, counted row by row. `beside` is the mean number of
    cores that other runs of the same request want during a run. A run keeps its worker `busy` for
    its part of a full batch, and `computing` is such a part too.

    After the columns of the plans, which are the first `tasks`, comes one for each further route
    of a `dealing`. By column, `base` is its column in the tables, `owner` the column of its task's
    first route, and `share` its part of the task's frames. `rate` is that part of the task's rate.
    """

    def __init__(
        self,
        tables: FleetTables,
        plans: Ints,
        order: Sequence[int] | None,
        dealing: Dealing | None = None,
        needed: Flags | None = None,
    ) -> None:
        """With no `order`, `slots` are ignored. `needed`, shaped like `plans`, picks variants."""
        self.tables = tables
        self.count, self.runs, columns = plans.shape
        self.hosts = plans.transpose(1, 0, 2).reshape(self.runs, -1)
        self.tasks = self.count * columns
        self.owner, self.share = np.arange(self.tasks), np.ones(self.tasks)
        if dealing is not None:
            self._deal(dealing, columns)
        self.columns = len(self.owner)
        self.is_one_of_several: Flags = self.over_routes(np.ones(self.columns)) > 1
        self.plan, self.base = np.divmod(self.owner, columns)
        self.rate = tables.rate[self.base] * self.share
        self.needed, self.happens = (x.take(self.base, 1) for x in (tables.needed, tables.happens))
        if needed is not None:
            self.needed = needed.transpose(1, 0, 2).reshape(self.runs, -1)[:, self.owner]
            self.happens &= tables.transfers_of(self.needed, self.needed)
        self.own = tables.robots[self.base]
        # The robot's row comes last, where the index THE_ROBOT finds it.
        places = np.vstack([self.hosts, self.own])
        self.senders, self.receivers = places[tables.source], places[tables.target]
        self._results = self.happens[tables.first_result :]
        self._order = order or range(self.runs)
        self._has_slots = bool(order and tables.slots.any())
        moves = tables.move(tables.size[:, None], self.senders, self.receivers) * self.happens
        rows = np.arange(self.runs)[:, None]
        amortised = tables.amortised[rows, self.hosts]
        self.computing = tables.computing[rows, self.hosts] * self.needed * amortised
        self.width = tables.width[rows, self.hosts]
        holds = tables.hold[rows, self.hosts] * self.needed
        self.seconds = np.vstack([holds, moves])
        self.beside = np.zeros(self.computing.shape)
        shares_cores = self.computing.any()
        self._rivals = self._find_rivals() if self._has_slots or shares_cores else {}
        if shares_cores and self._rivals:
            self._crowd_own_cores()
        self.busy = self.seconds[: self.runs] * amortised
        streams = tables.is_stream
        self._in_bursts = behind_bursts(holds[streams], self.rate).sum(0) if streams.any() else 0.0
        self.alone = self.response(self.seconds)
        self.is_answered = self.alone < NEVER

    @property
    def is_dealt(self) -> bool:
        return self.columns > self.tasks

    def lengthen(self, more: Floats) -> None:
        """Runs take these further seconds, in which they keep nothing busy."""
        self.seconds[: self.runs] += more
        self.alone = self.response(self.seconds)

    def of_tasks(self, figures: Floats) -> Floats:
        """Adds up figures that are by column, over the routes of each task."""
        return add_up(self.owner, figures) if self.is_dealt else figures

    def over_routes(self, figures: Floats) -> Floats:
        """The same, with each task's sum in all its columns."""
        return add_up(self.owner, figures)[self.owner] if self.is_dealt else figures

    def _deal(self, dealing: Dealing, columns: int) -> None:
        plan, place = np.nonzero(dealing.shares > 0)
        owner, share = plan * columns + dealing.columns[plan, place], dealing.shares[plan, place]
        self.hosts = np.ascontiguousarray(np.hstack([self.hosts, dealing.hosts[plan, :, place].T]))
        self.owner = np.append(self.owner, owner)
        self.share = np.append(1 - add_up(owner, share, self.tasks), share)

    def response(self, seconds: Floats) -> Floats:
        """The response time in each column, if runs and transfers take these `seconds`."""
        tables, finish = self.tables, self._schedule(seconds)[1]
        results = slice(tables.first_result, None)
        back = finish[tables.source[results]] + seconds[self.runs :][results]
        return (back * self._results).max(0) + self._in_bursts

    def _schedule(self, seconds: Floats) -> tuple[Floats, Floats]:
        """When each run starts, and when it finishes."""
        tables, moves = self.tables, seconds[self.runs :]
        start, finish = np.empty((2, self.runs, self.columns))
        for run in self._order:
            ready = None
            for row in tables.arriving[run]:
                source = tables.transfers[row].source
                arrival = moves[row] if source == THE_ROBOT else finish[source] + moves[row]
                ready = arrival if ready is None else np.maximum(ready, arrival)
            assert ready is not None
            if self._has_slots:
                ready = self._after_slot(run, ready, start, finish)
            start[run] = ready
            np.add(ready, seconds[run], out=finish[run])
        return start, finish

    def _find_rivals(self) -> dict[int, list[int]]:
        """For each run, those of its task before it in the order that it does not depend on."""
        descendants, task = self.tables.problem.concurrency.descendants, self.tables.task_of_run
        rivals, earlier = {}, dict[int, list[int]]()
        for run in self._order:
            mates = earlier.setdefault(task[run], [])
            if others := [other for other in mates if not descendants[other] >> run & 1]:
                rivals[run] = others
            mates.append(run)
        return rivals

    def _after_slot(self, run: int, ready: Floats, start: Floats, finish: Floats) -> Floats:
        """A machine with `slots` starts a request's runs in order, and only so many at once."""
        if not (others := self._rivals.get(run)):
            return ready
        slots = self.tables.slots[self.hosts[run]]
        beside = (self.hosts[others] == self.hosts[run]) & self.needed[others] & (slots > 0)
        ends = np.sort(finish[others] * beside, axis=0)
        freed = ends[np.clip(len(others) - slots, 0, len(others) - 1), np.arange(self.columns)]
        started = (start[others] * beside).max(0)
        return np.maximum(ready, np.maximum(started, freed * (slots <= len(others))))

    def _crowd_own_cores(self) -> None:
        """Runs of one request that overlap on a machine share its cores."""
        start = np.minimum(self._schedule(self.seconds)[0], NEVER)
        end = start + self.computing
        for run, others in self._rivals.items():
            overlap = np.minimum(end[others], end[run]) - np.maximum(start[others], start[run])
            overlap = np.maximum(overlap, 0) * (self.hosts[others] == self.hosts[run])
            self.beside[run] += (overlap * self.width[others]).sum(0)
            self.beside[others] += overlap * self.width[run]
        work = self.computing * self.width + self.beside
        lost = np.maximum(work / self.tables.cores[self.hosts] - self.computing, 0)
        self.seconds[: self.runs] += lost
        self.beside /= np.maximum(self.computing, 1e-30)
