"""A quick guess at what a change would do to T, from the requests that it moves alone.

Most changes are plainly bad. Guessing first leaves the time for exact scores to the hopeful ones.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints, add_up
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.visits import Resources, Visits, visits_of
from roboalloc_ros.solver.under_load.rough_waits import (
    LAG_AN_INTERVAL,
    cycles_of,
    rough_queue,
    taken_by_rivals,
)
from roboalloc_ros.solver.under_load.standing import Candidate, Judge

_LONGEST_SECONDS = 1e6
_TINY = 1e-12
_FULL = 0.85
"""Paced tasks leave a resource idle for some of the time, even when it holds them back."""


class Screen:
    """Guesses for plans near one. It keeps sums over the visits to each lane of that plan."""

    def __init__(self, judge: Judge, near: Candidate) -> None:
        self._tables = tables = judge.tables
        self._near = near
        self._resources = Resources(tables).count
        self._times = np.minimum(near.costs, _LONGEST_SECONDS)
        self._squares = np.square(judge.time.weights(self._times))
        self._workers = np.maximum(near.workers, tables.workers[:, None])[None]
        everyone = np.arange(len(tables.robots))
        self._alone, self._visits = self._visits_on(near.plan, everyone)
        self._shares = self._shares_of(self._visits, everyone, near.rates, self._times)
        self._task = tables.task[self._visits.column]
        self._sums = self._by_lane(self._visits.resource, self._task, self._shares, self._resources)
        self._backlog = near.backlog + self._lags_of_turns()
        self._waits = np.zeros(near.backlog.shape)
        used = np.unique(self._visits.resource)
        self._waits[used] = self._waits_at(self._sums[:, used], self._backlog[used])
        waits = self._waits[self._visits.resource, self._task]
        self._waited = add_up(self._visits.column, waits, len(everyone))
        order = np.argsort(self._visits.column, kind="stable")
        ends = np.searchsorted(self._visits.column[order], everyone[1:])
        self._visits_by_column = np.split(order, ends)

    def changes(self, plans: Ints) -> Floats:
        """For each plan, the guessed change in the square of T."""
        near = self._near
        plan, columns = np.nonzero((plans != near.plan).any(1))
        if not plan.size:
            return np.zeros(len(plans))
        alone, visits = self._visits_on(plans[plan, :, columns].T, columns)
        before, longer = self._times[columns], alone - self._alone[columns]
        task = self._tables.task[columns][visits.column]
        waited = add_up(visits.column, self._waits[visits.resource, task], len(columns))
        times = np.maximum(before + longer + waited - self._waited[columns], alone) + _TINY
        rates = np.minimum(self._tables.rate[columns], near.in_flight[columns] / times)
        rates = np.where(self._tables.is_paced[columns], self._paced(columns, waited), rates)
        left = [self._visits_by_column[column] for column in columns.tolist()]
        gone, leaver = np.concatenate(left), np.repeat(plan, [len(each) for each in left])
        touched = np.concatenate([plan[visits.column], leaver]) * self._resources
        touched += np.concatenate([visits.resource, self._visits.resource[gone]])
        shares = np.hstack([self._shares_of(visits, columns, rates, times), -self._shares[:, gone]])
        keys, index = np.unique(touched, return_inverse=True)
        whose, resource = np.divmod(keys, self._resources)
        old = self._sums[:, resource]
        new = old + self._by_lane(index, np.append(task, self._task[gone]), shares, len(keys))
        waits = new[0] * self._waits_at(new, self._backlog[resource])
        waits -= old[0] * self._waits[resource]
        own = longer * (before + times) * self._squares[columns]
        return add_up(plan, own, len(plans)) + add_up(whose, waits.sum(1), len(plans))

    def _lags_of_turns(self) -> Floats:
        """By resource and task: the staleness that paced tasks lose there by taking turns."""
        tables, visits = self._tables, self._visits
        if not tables.is_paced.any():
            return np.zeros(self._near.backlog.shape)
        longer = 1 / (self._near.rates + _TINY) - 1 / (tables.rate + _TINY)
        lags = LAG_AN_INTERVAL * np.clip(longer, 0.0, _LONGEST_SECONDS) * tables.is_paced
        is_full = (self._sums[1].sum(1) > _FULL)[visits.resource]
        causes = np.maximum(add_up(visits.column, is_full * 1.0, len(lags)), 1)
        figures = np.stack([(lags / causes)[visits.column] * is_full, np.ones(len(is_full))])
        total, users = self._by_lane(visits.resource, self._task, figures, self._resources)
        return total / np.maximum(users, 1)

    def _paced(self, columns: Ints, waited: Floats) -> Floats:
        """The rates of paced columns, where they would have `waited` so long."""
        interval = 1 / (self._near.rates[columns] + _TINY)
        interval += (waited - self._waited[columns]) / LAG_AN_INTERVAL
        return np.minimum(self._tables.rate[columns], 1 / np.maximum(interval, _TINY))

    def _by_lane(self, resource: Ints, task: Ints, shares: Floats, count: int) -> Floats:
        """Each row of `shares`, added up by resource and task."""
        tasks = len(self._tables.tasks)
        sums = [add_up(resource * tasks + task, each, count * tasks) for each in shares]
        return np.stack(sums).reshape(len(shares), count, tasks)

    def _visits_on(self, routes: Ints, columns: Ints) -> tuple[Floats, Visits]:
        """The time alone and the visits, with a column for each route."""
        requests = Requests(self._tables.of_columns(columns), routes[None], None)
        return np.minimum(requests.alone, _LONGEST_SECONDS), visits_of(requests, self._workers)

    def _shares_of(self, visits: Visits, columns: Ints, rates: Floats, times: Floats) -> Floats:
        """By visit: the weight of a wait there in T's square, and what `_waits_at` needs."""
        column = visits.column
        run = visits.busy / visits.units
        load = rates[column] * run
        is_paced, in_flight = self._tables.is_paced[columns], self._near.in_flight[columns]
        cycle = np.minimum(cycles_of(is_paced, in_flight, rates + _TINY), _LONGEST_SECONDS)[column]
        rest = np.maximum(cycle - times[column], 0.0)
        weight = 2 * (times * self._squares[columns])[column]
        return np.stack([weight, load, load**2, load * run, load * cycle, load * rest])

    def _waits_at(self, sums: Floats, backlog: Floats) -> Floats:
        """A backlog grows and shrinks with the load, by the cycle of the robots that are there."""
        _, load, squares, runs, cycles, rests = np.maximum(sums, _TINY)
        taken = taken_by_rivals(self._tables.share, sums[1].T).T
        # Work that is served beside a run delays it twice as much as work that is queued before it.
        others, full = np.maximum(load - squares / load, 0.0) + 2 * taken, load + taken
        overload = (full - 1) * cycles / load
        overload += np.where((full > 1) & (backlog == 0), rests / load / 2, 0)
        waits = runs / load * rough_queue(others) + np.maximum(backlog + overload, 0.0)
        return waits * ((others > 1e-6) | self._tables.is_paced.any())
