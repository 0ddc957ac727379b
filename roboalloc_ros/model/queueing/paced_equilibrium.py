"""Where a fleet settles under `freshness`: the pacer's steady state.

Each resource gives its users fair shares of its time. A route's *turn* is the interval that its
smallest share allows. If that is longer than the camera's period, frames go a turn apart, and wait
little. Tasks with a fixed window take what they can, and backlogs slow them as in `Equilibrium`.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints, add_up, least_by
from roboalloc_ros.model.parts import CORE_MARGIN, MOST_OVERLAP, PATIENCE
from roboalloc_ros.model.queueing.contention import Contention
from roboalloc_ros.model.queueing.equilibrium import Equilibrium, in_flight_for
from roboalloc_ros.model.queueing.fair_rates import FairRates
from roboalloc_ros.model.queueing.nearest_frame import IDLE_AT_ANY_PHASE, in_a_row, nearest_frame
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.slow_runs import USUALLY_EARLY, SlowRuns
from roboalloc_ros.model.queueing.waiting import TINY

_QUEUE_ON_A_LINK = 0.13
"""Of a turn. The pacer finds a link's pace by filling it now and then. Fitted to simulation."""
_LINK_JITTER = 0.15
"""Of a turn, by the same probing."""
_BEFORE_PASSING = 0.25
"""Of an interval. The pacer waits up to half of one for the route whose frame it is."""
_QUEUE_ON_CORES = 0.25
"""Of a run. Runs that overlap on full cores end together, and so overlap again. Fitted likewise."""
_FAR_MORE = 1e3
"""Times its demand: what a route may have that meets no contested resource."""


class PacedEquilibrium(Equilibrium):
    """`lag` is by column: what the pacer and slow runs add to staleness, beyond even gaps."""

    def __init__(self, requests: Requests, workers: Ints) -> None:
        self._is_paced = requests.tables.is_paced[requests.base] & (requests.rate > 0)
        self._is_dealt = requests.of_tasks(np.ones(requests.columns))[requests.owner] > 1
        self._held = np.zeros(requests.columns)
        self._in_turns = np.zeros(requests.columns, bool)
        super().__init__(requests, workers)

    def _window(self) -> Floats:
        """The pacer stops only for a route that seems to have stalled."""
        usual = np.minimum(self.offered, self.demand) * np.minimum(self.requests.alone, 1e6)
        most = np.minimum(np.ceil(PATIENCE * usual) + 1, MOST_OVERLAP * self.share)
        return np.where(self._is_paced, most, self._fixed_window())

    def _fixed_window(self) -> Floats:
        """A dealt task's routes have their parts of it, by how long their frames are under way."""
        requests = self.requests
        if not requests.is_dealt:
            return self.in_flight
        mean = requests.of_tasks(self.times * self.share)[requests.owner]
        return self.in_flight * (self.times + TINY) / (mean + TINY)

    def _matters_alone(self, column: Ints) -> Flags:
        varies = self.requests.tables.has_wide_spread[self.requests.base]
        return super()._matters_alone(column) | (self._is_dealt | varies)[column]

    def _start(self, contention: Contention) -> None:
        requests = self.requests
        self._slow = SlowRuns(requests, contention)
        _, first, whole = np.unique(contention.numbers, return_index=True, return_inverse=True)
        resource, weights = whole[contention.resource], self._weights(contention)
        self._fair = FairRates(contention.column, resource, weights, contention.units[first])
        self._pace(contention)
        self.rates = self.rates / np.maximum(self._fullest(contention), 1.0)
        self._follow()
        enough = in_flight_for(requests, self.rates * requests.alone)
        self.in_flight = np.where(self._in_turns, enough, self.in_flight)

    def _weights(self, contention: Contention) -> Floats:
        """Cores give a share to each run, and a port to each task, both by the task's weight.

        A robot's routes through one resource have one share in all.
        """
        requests, column = self.requests, contention.column
        weight = np.where(contention.is_cores, contention.runs_worth, 1.0)
        if requests.is_dealt:
            robot = requests.owner[column] * len(contention.units) + contention.resource
            together = np.unique(robot, return_inverse=True)[1]
            weight *= requests.share[column] / add_up(together, requests.share[column])[together]
        in_lane = add_up(contention.resource, weight)[contention.resource]
        of_task = requests.tables.share[contention.task[contention.resource]]
        return of_task * np.where(contention.is_port, weight / in_lane, weight)

    def _pace(self, contention: Contention) -> None:
        requests, column = self.requests, contention.column
        wanted = np.minimum(self.demand, self._window() / (requests.alone + TINY))
        wanted = np.where(self._is_paced, np.minimum(self.demand, _most_rate(self)), wanted)
        busy = np.where(contention.is_port, contention.plain_busy, contention.held)
        busy = busy * np.where(contention.is_cores, CORE_MARGIN, 1.0)
        at_use = self._fair.most(wanted * requests.is_answered, busy)
        demand = requests.of_tasks(self.demand)[requests.owner] + TINY
        most = np.minimum(least_by(column, at_use, requests.columns), _FAR_MORE * demand)
        narrowest = at_use <= most[column] * (1 + 1e-9)
        self._narrowest = narrowest / np.maximum(add_up(column, narrowest * 1.0)[column], 1.0)
        self._turn = 1 / most
        if requests.is_dealt:
            self._pass_over(most, demand)
        turn = demand / requests.of_tasks(most)[requests.owner]
        jitter = self._of_narrowest(
            np.where(contention.is_port, _LINK_JITTER, np.minimum(self._slow.spread, 0.3))
        )
        # Routes keep no common phase.
        jitter = np.where(self._is_dealt & (turn > 1), 1.0, jitter * turn)
        idle, held = nearest_frame(turn * (1 - self._of_narrowest(self._slow.skew)), jitter)
        early = self._of_narrowest(self._slow.idle) * np.clip((turn - 1) / 0.05, 0, 1)
        self._in_turns = self._is_paced & (turn > 1)
        self._held = held / demand * self._is_paced
        if requests.is_dealt:
            self._held = self._held_by_dealing(demand / most, turn) / demand * self._is_paced
            self._held = np.maximum(self._held, held / demand * self._is_paced)
        paced = self.share * demand / (turn * (1 + early) + idle)
        self.offered = np.where(self._in_turns, paced, np.inf)
        self._serve()

    def _pass_over(self, most: Floats, demand: Floats) -> None:
        """A route that cannot take its share is passed over, and the others get more."""
        requests, planned = self.requests, self.requests.share
        rate = demand
        for _ in range(2):
            flows = np.minimum(planned * rate, most)
            missing = demand - requests.of_tasks(flows)[requests.owner]
            open_share = requests.of_tasks(planned * (flows < most))[requests.owner]
            rate = rate + missing / np.where(open_share > 0, open_share, np.inf)
        flows = np.minimum(planned * rate, most)
        share = flows / requests.of_tasks(flows)[requests.owner]
        self.share = np.where(self._is_paced, share, planned)
        self.demand = requests.of_tasks(self.demand)[requests.owner] * self.share

    def _held_by_dealing(self, own_turn: Floats, turn: Floats) -> Floats:
        planned = self.requests.share
        waited = np.abs(planned - self.share) * np.maximum(turn, 1.0) * _BEFORE_PASSING
        return in_a_row(own_turn, planned) * self._is_dealt * (turn <= 1) + waited

    def _of_narrowest(self, figures: Floats) -> Floats:
        assert self.contention
        return add_up(self.contention.column, figures * self._narrowest, self.requests.columns)

    def _update_queues(self, contention: Contention) -> None:
        self._pace(contention)
        contention.make_room(self.rates)
        super()._update_queues(contention)
        column, period = contention.column, self.share / (self.demand + TINY)
        in_turns = self._in_turns[column] & (self._narrowest > 0)
        turn = np.minimum(self._turn, 1e6)[column]
        # Those that take turns meet only by as much as the nearest frame shifts them.
        left = IDLE_AT_ANY_PHASE * period[column] + USUALLY_EARLY * turn
        contention.shorten_queues(self.rates, self._in_turns, np.where(in_turns, left, np.inf))
        waits = _QUEUE_ON_A_LINK * turn * self._narrowest * (in_turns & contention.is_port)
        run = contention.held / contention.runs_worth**2
        waits += _QUEUE_ON_CORES * run * self._narrowest * (in_turns & contention.is_cores)
        if self._slow:
            queued = self._slow.waits(self.rates, in_turns)
            waits += np.where(self._is_paced[column], queued, self._slow.stalls(self.rates)[1])
        contention.further = waits

    def _finish(self, contention: Contention) -> None:
        times = self.times
        super()._finish(contention)
        self.times = np.where(self._is_paced, times, self.times)
        self.lag = self._held
        needed = np.clip(np.ceil(self.rates * np.minimum(self.times, 1e6) - 1e-9), 1, MOST_OVERLAP)
        self.in_flight = np.where(self._in_turns, needed, self.in_flight)
        if self._slow:
            self._count_slow_runs(contention)

    def _count_slow_runs(self, contention: Contention) -> None:
        column, count = contention.column, self.requests.columns
        own, others = self._slow.stalls(self.rates)
        is_single = (contention.units[contention.resource] == 1) | (self._window() == 1)[column]
        # With a fixed window, the others' stalls are in the response time.
        stalls = add_up(column, own * is_single + others * self._is_paced[column], count)
        # While one route stalls the others go on, and take its frames if they have room.
        felt = np.where(self._is_dealt, self.share * self._in_turns, self.requests.rate > 0)
        self.lag = self.lag + stalls * felt
        lost = self._slow.lost_frames(self.rates, 1 / (self.rates + TINY))
        self.kept = np.where(self._is_paced & ~self._in_turns, 1 / (1 + lost), 1.0)


def _most_rate(settled: Equilibrium) -> Floats:
    return MOST_OVERLAP * settled.share / (settled.requests.alone + TINY)
