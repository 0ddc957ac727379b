"""The rates and response times at which a fleet settles.

A robot is served min(rate, in_flight / response time) times a second. Rates make waits, and waits
lower rates, so the two are worked out in turns.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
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
    return _in_flight(requests, requests.rate * requests.alone * OVERLAP_MARGIN)


def _in_flight(requests: Requests, wanted: Floats) -> Floats:
    given = np.tile(requests.tables.in_flight, requests.count)
    return np.where(given > 0, given, np.clip(np.ceil(wanted), 1, MOST_OVERLAP))


class Equilibrium:
    """`times`, `rates` and `in_flight` are by column. `seconds` are by cell, waiting included."""

    def __init__(self, requests: Requests, workers: Ints) -> None:
        self.requests = requests
        self.visits = visits_of(requests, workers)
        self.in_flight = ample_in_flight(requests)
        self.seconds = requests.seconds
        self.times = requests.alone
        self.rates = self._served()
        self.contention: Contention | None = None
        contested = self._contested()
        if contested.cell.size:
            self.contention = Contention(requests, contested)
            self._settle(self.contention, workers)

    def backlog(self, plan: int) -> Floats:
        """By resource of that plan: the wait that comes of its being full."""
        backlog = np.zeros(Resources(self.requests.tables).count)
        if self.contention:
            whose, resource = np.divmod(self.contention.numbers, len(backlog))
            backlog[resource[whose == plan]] = self.contention.backlog[whose == plan]
        return backlog

    def _served(self) -> Floats:
        served = np.minimum(self.requests.rate, self.in_flight / (self.times + TINY))
        return served * self.requests.is_answered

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
        overlaps = self.in_flight[visits.column] > 1
        return visits.only((load > NEGLIGIBLE / 2) & (is_shared | overlaps | (load > 1)))

    def _settle(self, contention: Contention, workers: Ints) -> None:
        requests = self.requests
        fullest = contention.fullest(contention.loads(self.rates))
        self.rates = self.rates / np.maximum(fullest, 1.0)
        # Where a resource is full, more requests than keep it so would only wait.
        sparing = _in_flight(requests, self.rates * requests.alone / OVERLAP_MARGIN)
        self.in_flight = np.where(fullest > 1, sparing, self.in_flight)
        cores = CoreSharing(requests, workers, self.in_flight)
        period = self.in_flight / np.maximum(requests.rate, 1e-12)
        lost = np.zeros(requests.seconds.size)
        for _ in range(_ROUNDS):
            if cores.cell.size:
                cores.update(self.rates)
                lost[cores.cell] = cores.lost
                contention.slow_down(lost)
            held_back = np.clip((self.times / period - 1) / _NEARLY_HELD_BACK + 1, 0.0, 1.0)
            cycles = np.minimum(np.maximum(self.times, period) / self.in_flight, 1e6)
            contention.update_queues(self.rates, cycles, held_back)
            self._wait(lost + contention.delays())
            for _ in range(_STEPS_A_ROUND):
                cycles = np.maximum(self.times, period)
                if not contention.update_backlogs(self.rates, cycles, cycles - self.times):
                    break
                self._wait(lost + contention.delays())
        self._keep_capacity(contention)
        slack = np.maximum(period - self.times, 0.0)
        self.times = self.times + np.minimum(contention.drift(self.rates, 1.0 * (slack > 0)), slack)

    def _wait(self, delays: Floats) -> None:
        self.seconds = self.requests.seconds + delays.reshape(self.requests.seconds.shape)
        self.times = self.requests.response(self.seconds)
        self.rates = self._served()

    def _keep_capacity(self, contention: Contention) -> None:
        """Whatever the last step has left over, no resource does more than it can."""
        fullest = contention.fullest(contention.loads(self.rates))
        over = (fullest > 1 + 1e-9) & (self.rates > 0)
        self.rates[over] /= fullest[over]
        self.times[over] = self.in_flight[over] / self.rates[over]
