"""A quick guess at what a change would do to T, from the requests that it moves alone.

Most changes are plainly bad. Guessing first leaves the time for exact scores to the hopeful ones.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints, add_up
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.queueing.visits import Resources, Visits, visits_of
from roboalloc_ros.solver.under_load.rerouting import rough_queue
from roboalloc_ros.solver.under_load.standing import Candidate

_LONGEST_SECONDS = 1e6
_TINY = 1e-12


class Screen:
    """Guesses for plans near one. It keeps sums over the visits to each resource of that plan."""

    def __init__(self, tables: FleetTables, near: Candidate) -> None:
        self._tables = tables
        self._near = near
        self._resources = Resources(tables).count
        self._times = np.minimum(near.times, _LONGEST_SECONDS)
        self._workers = np.maximum(near.workers, tables.workers[:, None])[None]
        everyone = np.arange(len(tables.robots))
        self._alone, self._visits = self._visits_on(near.plan, everyone)
        self._shares = self._shares_of(self._visits, everyone, near.rates, self._times)
        self._sums = np.stack(
            [add_up(self._visits.resource, x, self._resources) for x in self._shares]
        )
        self._waits = _waits(self._sums, near.backlog)
        self._waited = add_up(
            self._visits.column, self._waits[self._visits.resource], len(everyone)
        )
        order = np.argsort(self._visits.column, kind="stable")
        ends = np.searchsorted(self._visits.column[order], everyone[1:])
        self._visits_by_robot = np.split(order, ends)

    def changes(self, plans: Ints) -> Floats:
        """For each plan, the guessed change in the square of T."""
        near = self._near
        plan, robots = np.nonzero((plans != near.plan).any(1))
        if not plan.size:
            return np.zeros(len(plans))
        alone, visits = self._visits_on(plans[plan, :, robots].T, robots)
        before, longer = self._times[robots], alone - self._alone[robots]
        waited = add_up(visits.column, self._waits[visits.resource], len(robots))
        times = np.maximum(before + longer + waited - self._waited[robots], alone) + _TINY
        rates = np.minimum(self._tables.rate[robots], near.in_flight[robots] / times)
        left = [self._visits_by_robot[robot] for robot in robots.tolist()]
        gone, leaver = np.concatenate(left), np.repeat(plan, [len(each) for each in left])
        touched = np.concatenate([plan[visits.column], leaver]) * self._resources
        touched += np.concatenate([visits.resource, self._visits.resource[gone]])
        shares = np.hstack([self._shares_of(visits, robots, rates, times), -self._shares[:, gone]])
        keys, index = np.unique(touched, return_inverse=True)
        whose, resource = np.divmod(keys, self._resources)
        old = self._sums[:, resource]
        new = old + np.stack([add_up(index, each) for each in shares])
        waits = new[0] * _waits(new, near.backlog[resource]) - old[0] * self._waits[resource]
        own = longer * (before + times)
        return add_up(plan, own, len(plans)) + add_up(whose, waits, len(plans))

    def _visits_on(self, routes: Ints, robots: Ints) -> tuple[Floats, Visits]:
        """The time alone and the visits, with a column for each route."""
        requests = Requests(self._tables.of_robots(robots), routes[None], None)
        return np.minimum(requests.alone, _LONGEST_SECONDS), visits_of(requests, self._workers)

    def _shares_of(self, visits: Visits, robots: Ints, rates: Floats, times: Floats) -> Floats:
        """By visit: the weight of a wait there in T's square, and what `_waits` needs."""
        column = visits.column
        run = visits.busy / visits.units
        load = rates[column] * run
        cycle = np.minimum(self._near.in_flight[robots] / (rates + _TINY), _LONGEST_SECONDS)[column]
        rest = np.maximum(cycle - times[column], 0.0)
        return np.stack([2 * times[column], load, load**2, load * run, load * cycle, load * rest])


def _waits(sums: Floats, backlog: Floats) -> Floats:
    """A backlog grows and shrinks with the load, by the cycle of the robots that are there."""
    _, load, squares, runs, cycles, rests = np.maximum(sums, _TINY)
    others = np.maximum(load - squares / load, 0.0)
    overload = (load - 1) * cycles / load + np.where(
        (load > 1) & (backlog == 0), rests / load / 2, 0
    )
    return (runs / load * rough_queue(others) + np.maximum(backlog + overload, 0.0)) * (
        others > 1e-6
    )
