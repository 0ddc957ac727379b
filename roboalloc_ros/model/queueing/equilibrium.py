"""The rates and response times at which a fleet settles.

A column is served min(demand, in_flight / response time) times a second. Rates make waits, and
waits lower rates, so the two are worked out in turns.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.model.parts import MOST_OVERLAP, OVERLAP_MARGIN
from roboalloc_ros.model.queueing.contention import Contention
from roboalloc_ros.model.queueing.cores import CoreSharing
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.visits import Resources, Visits, visits_of
from roboalloc_ros.model.queueing.waiting import NEGLIGIBLE, TINY

_ROUNDS, _STEPS_A_ROUND = 3, 2
_NEARLY_HELD_BACK = 0.1


def ample_in_flight(requests: Requests) -> Floats:
    """By column: the robot's own number, or for `auto` enough to serve every frame."""
    return in_flight_for(requests, requests.rate * requests.alone * OVERLAP_MARGIN)


def in_flight_for(requests: Requests, wanted: Floats) -> Floats:
    given = requests.tables.in_flight[requests.base] * requests.share
    return np.where(given > 0, given, np.clip(np.ceil(wanted), 1, MOST_OVERLAP))


class Equilibrium:
    """`times`, `demand`, `rates` and `in_flight` are by column, and `seconds` by cell.

    Both times and seconds include waiting. Only `PacedEquilibrium` changes these, also by column: a
    route's `share` of its task's frames, the most that are `offered` in a second, the part of those
    that is `kept`, and a further `lag` in staleness.
    """

    def __init__(self, requests: Requests, workers: Ints) -> None:
        self.requests = requests
        self.visits = visits_of(requests, workers)
        self.in_flight = ample_in_flight(requests)
        self.seconds = requests.seconds
        self.times = requests.alone
        self.demand, self.share = requests.rate, requests.share
        self.offered = np.full(requests.columns, np.inf)
        self.lag, self.kept = np.zeros(requests.columns), np.ones(requests.columns)
        self._asked = requests.tables.rate[requests.base]
        self._serve()
        self.contention: Contention | None = None
        contested = self._contested()
        if contested.cell.size:
            self.contention = Contention(requests, contested, workers, self.in_flight)
            self._settle(self.contention, workers)

    def backlog(self, plan: int) -> Floats:
        """By resource of that plan, and task: the wait that comes of its being full."""
        tables, contention = self.requests.tables, self.contention
        backlog = np.zeros((Resources(tables).count, len(tables.tasks)))
        if contention:
            whose, resource = np.divmod(contention.numbers, len(backlog))
            at = whose == plan
            backlog[resource[at], contention.task[at]] = contention.backlog[at]
        return backlog

    def _serve(self) -> None:
        offered = np.minimum(self._asked * self.share, self.offered)
        served = np.minimum(offered, self._window() / (self.times + TINY))
        self.rates = served * self.requests.is_answered
        self._follow()

    def _follow(self) -> None:
        """A task that others' results trigger asks as often as those come."""
        requests = self.requests
        for followers, leaders in requests.tables.following:
            demand, rates = (
                requests.of_tasks(x).reshape(requests.count, -1) for x in (self.demand, self.rates)
            )
            coming = np.zeros(demand.shape)
            np.add.at(coming.T, followers, rates.T[leaders])
            demand = demand.copy()
            demand[:, followers] = np.minimum(requests.tables.rate, coming)[:, followers]
            self.demand = demand.ravel()[requests.owner] * self.share
            self.rates = np.minimum(self.rates, self.demand)

    def _contested(self) -> Visits:
        """Only the visits to resources at which a wait is possible."""
        visits = self.visits
        used = self.rates[visits.column] * visits.busy
        load = np.bincount(visits.resource, used)[visits.resource] / visits.units
        # A robot that is alone at a resource waits only for its own earlier requests.
        columns = visits.column * 1.0
        count = np.bincount(visits.resource)[visits.resource]
        mean = np.bincount(visits.resource, columns)[visits.resource] / count
        is_shared = np.bincount(visits.resource, np.abs(columns - mean))[visits.resource] > 0
        matters = is_shared | self._matters_alone(visits.column) | (load > 1)
        return visits.only((load > NEGLIGIBLE / 2) & matters)

    def _matters_alone(self, column: Ints) -> Flags:
        return self.in_flight[column] > 1

    def _window(self) -> Floats:
        """By column: the most requests that it may have open."""
        return self.in_flight

    def _start(self, contention: Contention) -> None:
        requests = self.requests
        fullest = self._fullest(contention)
        self.rates = self.rates / np.maximum(fullest, 1.0)
        self._follow()
        # Where a resource is full, more requests than keep it so would only wait.
        sparing = in_flight_for(requests, self.rates * requests.alone / OVERLAP_MARGIN)
        self.in_flight = np.where(fullest > 1, sparing, self.in_flight)

    def _settle(self, contention: Contention, workers: Ints) -> None:
        requests = self.requests
        self._start(contention)
        cores = CoreSharing(requests, workers, self.in_flight, self.visits)
        on_cores, on_the_wire = np.zeros(requests.seconds.size), self._on_the_wire()
        for _ in range(_ROUNDS):
            contention.make_room(self.rates)
            if cores.cell.size:
                cores.update(self.rates)
                on_cores[cores.cell] = cores.lost
                contention.slow_down(on_cores)
            lost = on_cores + contention.lost_on_ports(self.rates, self.in_flight, on_the_wire)
            self._update_queues(contention)
            self._wait(lost + contention.delays())
            for _ in range(_STEPS_A_ROUND):
                if not contention.update_backlogs(self.rates, *self._cycles()):
                    break
                self._wait(lost + contention.delays())
        self._finish(contention)

    def _update_queues(self, contention: Contention) -> None:
        period = self._period()
        held_back = np.clip((self.times / period - 1) / _NEARLY_HELD_BACK + 1, 0.0, 1.0)
        cycles = np.minimum(np.maximum(self.times, period) / self._window(), 1e6)
        contention.update_queues(self.rates, cycles, held_back)

    def _finish(self, contention: Contention) -> None:
        self._keep_capacity(contention)
        slack = np.maximum(self._period() - self.times, 0.0)
        drift = contention.drift(self.rates, np.sign(slack))
        self.times = self.times + np.minimum(drift, slack)

    def _cycles(self) -> tuple[Floats, Floats]:
        """By column: the time that a further wait lengthens, and how much of a wait does not."""
        cycles = np.maximum(self.times, self._period())
        return cycles, cycles - self.times

    def _period(self) -> Floats:
        """The time in which a column asks for as many requests as it may have open."""
        return self._window() / np.maximum(np.minimum(self.demand, self.offered), 1e-12)

    def _on_the_wire(self) -> Floats:
        """By cell: a transfer's seconds at its narrowest port. Only other tasks make it matter."""
        tables, visits = self.requests.tables, self.visits
        seconds = np.zeros(self.requests.seconds.size)
        if len(tables.tasks) > 1:
            kinds = Resources(tables)
            at = visits.resource % kinds.count >= kinds.first_port
            np.maximum.at(seconds, visits.cell[at], visits.busy[at])
        return np.minimum(seconds, self.requests.seconds.ravel())

    def _fullest(self, contention: Contention) -> Floats:
        contention.make_room(self.rates)
        return contention.fullest(contention.loads(self.rates))

    def _wait(self, delays: Floats) -> None:
        self.seconds = self.requests.seconds + delays.reshape(self.requests.seconds.shape)
        self.times = self.requests.response(self.seconds)
        self._serve()

    def _keep_capacity(self, contention: Contention) -> None:
        """Whatever the last step has left over, no resource does more than it can."""
        fullest = self._fullest(contention)
        over = (fullest > 1 + 1e-9) & (self.rates > 0)
        self.rates[over] /= fullest[over]
        self.times[over] = self._window()[over] / self.rates[over]
        self._follow()
