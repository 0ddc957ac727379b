"""The resources at which requests meet, and the waits there at given rates."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints, add_up, least_by
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.tables import THE_ROBOT
from roboalloc_ros.model.queueing.task_sharing import TaskSharing
from roboalloc_ros.model.queueing.visits import Resources, Visits
from roboalloc_ros.model.queueing.waiting import TINY, half_runs_waited

# These were fitted to simulations of generated fleets, other than those that the benchmark reports.
_BUNCHING_OF_RATES, _BUNCHING_OF_LOOPS = 3.0, 2.5
_APART_WAITED, _JITTER_WAITED, _MOST_OUT_OF_STEP = 0.8, 0.02, 1.5
_VARIANCE = 0.0025


class Contention:
    """Gathers all visits of one request to one resource into a *use*.

    Here a resource is one task's lane of it; `numbers` and `task` say which. One that
    keeps up makes requests wait `queued` seconds. One that cannot gets a `backlog`: a further wait
    that slows its robots until it can. By use, it is `held` for some seconds, which keep its lane
    `busy` for so many, and may wait `further` for other reasons.
    """

    def __init__(
        self, requests: Requests, visits: Visits, workers: Ints, in_flight: Floats
    ) -> None:
        self._requests = requests
        self._visits = visits
        tables = requests.tables
        task = tables.task[requests.base[visits.column]]
        lanes, resource = np.unique(visits.resource * len(tables.tasks) + task, return_inverse=True)
        keys, self._use = np.unique(visits.column * len(lanes) + resource, return_inverse=True)
        self.column, self.resource = np.divmod(keys, len(lanes))
        self.numbers, self.task = np.divmod(lanes, len(tables.tasks))
        self.units = np.empty(len(lanes))
        self.units[resource] = visits.units
        self.busy = self.held = self.plain_busy = add_up(self._use, visits.busy)
        kinds = Resources(tables)
        within = self.numbers % kinds.count
        is_cores = (within >= kinds.first_cores) & (within < kinds.first_port)
        self.is_cores = is_cores[self.resource]
        self.is_port = (within >= kinds.first_port)[self.resource]
        self._at_workers = np.flatnonzero(within[resource] < kinds.first_cores)
        # Cores are shared, not queued for: a backlog there delays a run by its share of the work.
        mean = add_up(resource, visits.busy) / np.bincount(resource)
        self._share = np.where(is_cores[resource], visits.busy / (mean[resource] + TINY), 1.0)
        self._toll = add_up(self._use, self._share)
        self._visited = resource
        self._counted: Floats | None = None
        self.backlog = np.zeros(len(lanes))
        self.queued = np.zeros(len(keys))
        self.further: Floats | None = None
        self._room = np.ones(len(lanes))
        self._sharing = None
        if (np.diff(self.numbers) == 0).any():
            self._sharing = TaskSharing(requests, workers, in_flight, self.numbers, self.task)

    @property
    def cell_at_workers(self) -> Ints:
        """By use: the cell of its run, or -1 if it is not of workers."""
        cell = np.full(len(self.column), -1)
        cell[self._use[self._at_workers]] = self._visits.cell[self._at_workers]
        return cell

    @property
    def runs_worth(self) -> Floats:
        """By use: its seconds over those of its longest visit."""
        longest = -least_by(self._use, -self._visits.busy, len(self.column))
        return (self.plain_busy + TINY) / (longest + TINY)

    def loads(self, rates: Floats) -> Floats:
        """Of the room that other tasks leave."""
        return self._total(rates[self.column] * self.busy) / self.units

    def shares_used(self, rates: Floats) -> Floats:
        """Of the whole resource."""
        return self.loads(rates) * self._room

    def fullest(self, loads: Floats) -> Floats:
        """By column: the highest load that its request meets."""
        fullest = np.zeros(self._requests.columns)
        np.maximum.at(fullest, self.column, loads[self.resource])
        return fullest

    def make_room(self, rates: Floats) -> None:
        """Divide cores and ports among their tasks, for these rates."""
        if self._sharing:
            before, self._room = self._room, self._sharing.room(self.shares_used(rates))
            self.busy = self.busy * (before / self._room)[self.resource]

    def slow_down(self, lost: Floats) -> None:
        """Runs that lose these seconds, by cell, keep their workers for that much longer."""
        at = self._at_workers
        more = add_up(self._use[at], lost[self._visits.cell[at]], len(self.busy))
        self.held = self.plain_busy + more
        self.busy = self.held / self._room[self.resource]

    def lost_on_ports(
        self, rates: Floats, in_flight: Floats, on_the_wire: Floats
    ) -> Floats | float:
        """By cell: the seconds that a transfer loses to other tasks. Its lane is held that long.

        `on_the_wire` is its time at its narrowest port, in which it passes the others too.
        """
        if not self._sharing:
            return 0.0
        busy = self.plain_busy + TINY
        used = (rates[self.column] + TINY) * busy
        load, most_open = self._total(used), self._total(in_flight[self.column])
        run = self._total(used * busy) / load
        stretch, behind_packets = self._sharing.on_ports(load, run, most_open)
        is_port = self._sharing.is_port
        self.held = np.where(
            is_port[self.resource], self.plain_busy * stretch[self.resource], self.held
        )
        at = np.flatnonzero(is_port[self._visited])
        lane, cell, lost = self._visited[at], self._visits.cell[at], np.zeros(len(on_the_wire))
        seconds = np.minimum(self._visits.busy[at], on_the_wire[cell])
        seconds = seconds * stretch[lane] + behind_packets[lane]
        np.maximum.at(lost, cell, seconds - on_the_wire[cell])
        return lost

    def delays(self) -> Floats:
        """By cell: the seconds waited."""
        waits = self.backlog[self._visited] * self._share
        if self._counted is not None:
            waits += self.queued[self._use] * self._counted
        if self.further is not None:
            waits += (self.further / self._toll)[self._use] * self._share
        return add_up(self._visits.cell, waits, self._requests.seconds.size)

    def backlogs_met(self) -> Floats:
        """By column: the part of its waits that stands, because resources are full."""
        waits = self.backlog[self.resource] * self._toll
        return add_up(self.column, waits, self._requests.columns)

    def shorten_queues(self, rates: Floats, in_turns: Flags, longest: Floats) -> None:
        """A use waits at most its `longest` for those columns that go `in_turns` with it."""
        used = rates[self.column] * self.held
        taking = used * in_turns[self.column]
        share = self._others(taking, taking) / (self._others(used, used) + 1e-12)
        self.queued = self.queued - np.clip(share, 0, 1) * np.maximum(self.queued - longest, 0.0)

    def update_queues(self, rates: Floats, cycles: Floats, held_back: Floats) -> None:
        """`cycles` are the times between a robot's requests, and `held_back` says by how much
        they are set by its answers, and not by its camera."""
        used = rates[self.column] * self.held
        own = np.minimum(used, 1.0)
        load = np.maximum(self._others(used, own), 0.0)
        cameras = load**2 / np.maximum(self._others(used * own, own**2), TINY)
        run = np.maximum(self._others(used * self.held, own * self.held), 0.0) / (load + 1e-12)
        cycle, total = cycles[self.column], self._total(used) + TINY
        uneven = self._total(used * cycle) * self._total(used / (cycle + TINY)) / total**2 - 1
        held = self._total(used * held_back[self.column]) / total
        bunching = (
            _BUNCHING_OF_RATES * np.sqrt(np.clip(uneven, 0.0, 1.0)) + _BUNCHING_OF_LOOPS * held
        )[self.resource]
        queued = half_runs_waited(load, cameras, self.units[self.resource], bunching) * run / 2
        queued *= ~self.is_cores
        if held_back.any():
            queued = self._in_step(queued, used, cycle, held_back[self.column])
        is_first = self._counted is None
        self.queued = queued if is_first else (self.queued + 2 * queued) / 3
        if is_first:
            self._counted = self._uncounted_before(used)

    def update_backlogs(self, rates: Floats, cycles: Floats, slack: Floats) -> bool:
        """One step towards loads of at most 1. Returns whether there was any need for it.

        `cycles` is the time in which a robot sends as many requests as it may have open, and
        `slack` the part of that in which it need not send.
        """
        used = rates[self.column] * self.busy
        total = self._total(used)
        excess = total / self.units - 1
        acts = (excess > 1e-9) | (self.backlog > 0)
        if not acts.any():
            return False
        over = excess[self.resource]
        tolls = self._toll * acts[self.resource]
        # Several full resources on a request's way share the work of slowing it.
        tolls = add_up(self.column, tolls, len(rates))[self.column] + TINY
        needed = (slack[self.column] + np.abs(over) * cycles[self.column]) / tolls + TINY
        step = total / (self._total(used / needed) + TINY)
        self.backlog = np.maximum(self.backlog + np.sign(excess) * step * acts, 0.0)
        return True

    def drift(self, rates: Floats, is_free: Floats) -> Floats:
        """By column: the wait that builds up by chance where cameras all but fill a resource.

        It does not where some robots are held back, since those give way.
        """
        used = rates[self.column] * self.busy
        total = self._total(used) + TINY
        load = np.minimum(total / self.units, 1.0)
        free = self._total(used * is_free[self.column]) / total
        run = self._total(used * self.busy) / total / self.units
        waits = (_VARIANCE * run * (load * free) ** 8 / (2 * (1.0001 - load)))[self.resource]
        longest = np.zeros(len(rates))
        np.maximum.at(longest, self.column, waits * (self._others(used, used) > 1e-9))
        return longest

    def _total(self, figures: Floats) -> Floats:
        return add_up(self.resource, figures, len(self.units))

    def _others(self, figures: Floats, own: Floats) -> Floats:
        return self._total(figures)[self.resource] - own

    def _in_step(self, queued: Floats, used: Floats, cycles: Floats, held: Floats) -> Floats:
        """Robots that send as soon as they are answered fall into step, and then seldom meet.

        What is left of their wait is the difference between their cycles.
        """
        weights = used * held
        others = np.maximum(self._others(weights, weights), 0.0)
        total = others + 1e-12
        mean = self._others(weights * cycles, weights * cycles) / total
        square = self._others(weights * cycles**2, weights * cycles**2) / total
        apart = np.sqrt(np.maximum(square - 2 * mean * cycles + cycles**2, 0.0))
        share = held * others / (np.maximum(self._others(used, used), 0.0) + 1e-12)
        left = _APART_WAITED * apart + _JITTER_WAITED * np.sqrt(queued * cycles)
        return queued - share * (queued - np.minimum(left, _MOST_OUT_OF_STEP * queued))

    def _uncounted_before(self, used: Floats) -> Floats:
        """By visit: the share of its wait that counts.

        Requests that have queued for one resource leave it spaced out, so at the next they wait
        only if that one is slower. And a transfer passes its three ports at once.
        """
        requests, cells = self._requests, self._visits.cell
        waits = self.queued[self._use]
        longest = np.zeros(requests.seconds.size)
        np.maximum.at(longest, cells, waits)
        visit_at = np.full(requests.seconds.shape, -1)
        leading = np.flatnonzero((waits == longest[cells]) & (waits > 0))
        np.put(visit_at, cells[leading], leading)
        trail = _Trail(waits, self._visited, used[self._use], self._total(used))
        tables, left = requests.tables, np.full((requests.runs + 1, requests.columns), -1)
        for run in range(requests.runs):
            last = left[THE_ROBOT]
            for row in tables.arriving[run]:
                came = trail.follow(left[tables.source[row]], visit_at[requests.runs + row])
                last = np.where(trail.level[came] > trail.level[last], came, last)
            left[run] = trail.follow(last, visit_at[run])
        for row in range(tables.first_result, len(tables.transfers)):
            trail.follow(left[tables.source[row]], visit_at[requests.runs + row])
        return trail.counted


class _Trail:
    """Follows requests from wait to wait. Visit -1 stands for none."""

    def __init__(self, waits: Floats, resource: Ints, used: Floats, totals: Floats) -> None:
        self.counted = np.zeros(len(waits))
        self.level = np.append(waits, 0.0)
        self._resource = resource
        self._used = used
        self._totals = totals

    def follow(self, before: Ints, visits: Ints) -> Ints:
        """Count each column's visit, given its last one before. Returns the last one now."""
        self.counted[visits[visits >= 0]] = 1.0
        both = np.flatnonzero((before >= 0) & (visits >= 0))
        if both.size:
            first, second = before[both], visits[both]
            keys = self._resource[first] * len(self._totals) + self._resource[second]
            pair = np.unique(keys, return_inverse=True)[1]
            carried = self.level[first] * self._company(first, pair)
            wait = self.level[second]
            saved = np.minimum(carried, wait * self._company(second, pair))
            self.counted[second] = 1 - saved / wait
            self.level[second] = np.maximum(wait, carried)
        return np.where(visits >= 0, visits, before)

    def _company(self, visits: Ints, pair: Ints) -> Floats:
        """The share of the others' load there that comes from requests which make the same step."""
        own = self._used[visits]
        others = np.maximum(self._totals[self._resource[visits]] - own, 1e-12)
        return np.clip((add_up(pair, own)[pair] - own) / others, 0.0, 1.0)
