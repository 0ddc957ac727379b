"""Where a fleet settles under `freshness`: the pacer's steady state.

Each resource gives its users fair shares of its time. Where that allows fewer frames than a camera
gives, they go a turn apart, and wait little. Tasks with a fixed window take what they can, and
backlogs slow them as in `Equilibrium`.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints, add_up
from roboalloc_ros.model.costs.staleness import least_lag
from roboalloc_ros.model.parts import MOST_OVERLAP, PATIENCE
from roboalloc_ros.model.queueing.contention import Contention
from roboalloc_ros.model.queueing.equilibrium import Equilibrium, in_flight_for
from roboalloc_ros.model.queueing.paced.nearest_frame import IDLE_AT_ANY_PHASE
from roboalloc_ros.model.queueing.paced.route_turns import RouteTurns
from roboalloc_ros.model.queueing.paced.slow_runs import USUALLY_EARLY, SlowRuns
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.waiting import TINY

_QUEUE_ON_A_LINK = 0.13
"""Of a turn. The pacer finds a link's pace by filling it now and then. Fitted to simulation."""
_QUEUE_ON_CORES = 0.25
"""Of a run. Runs that overlap on full cores end together, and so overlap again. Fitted likewise."""
_LONGEST_SECONDS = 1e6


class PacedEquilibrium(Equilibrium):
    """`lag` is by column: what the pacer and slow runs add to staleness, beyond even gaps."""

    def __init__(self, requests: Requests, workers: Ints) -> None:
        self._is_paced: Flags = requests.tables.is_paced[requests.base] & (requests.rate > 0)
        self._in_turns: Flags = np.zeros(requests.columns, bool)
        self._alone = np.minimum(requests.alone, _LONGEST_SECONDS) + TINY
        super().__init__(requests, workers)

    def _window(self) -> Floats:
        """The pacer stops only for a route that seems to have stalled."""
        usual = np.minimum(self.offered, self.demand) * self._alone
        most = np.minimum(np.ceil(PATIENCE * usual) + 1, MOST_OVERLAP * self.share)
        return np.where(self._is_paced, most, self._fixed_window())

    def _fixed_window(self) -> Floats:
        """A dealt task's routes have their parts of it, by how long their frames are under way."""
        if not self.requests.is_dealt:
            return self.in_flight
        mean = self.requests.over_routes(self.times * self.share)
        return self.in_flight * (self.times + TINY) / (mean + TINY)

    def _matters_alone(self, column: Ints) -> Flags:
        requests = self.requests
        is_uneven: Flags = (
            requests.is_one_of_several | requests.tables.has_wide_spread[requests.base]
        )
        return super()._matters_alone(column) | is_uneven[column]

    def _start(self, contention: Contention) -> None:
        self._slow = SlowRuns(self.requests, contention)
        self._turns = RouteTurns(self.requests, contention, self._slow)
        self._pace()
        self.rates = self.rates / np.maximum(self._fullest(contention), 1.0)
        self._follow()
        enough = in_flight_for(self.requests, self.rates * self._alone)
        self.in_flight = np.where(self._in_turns, enough, self.in_flight)

    def _pace(self) -> None:
        requests = self.requests
        window = np.where(self._is_paced, MOST_OVERLAP * self.share, self._fixed_window())
        wanted = np.minimum(self.demand, window / self._alone) * requests.is_answered
        demand = requests.over_routes(self.demand)
        self._frames = frames = self._turns.frames(wanted, demand)
        self.share, self.demand = frames.share, demand * frames.share
        self._in_turns = self._is_paced & frames.drops
        self._offer()
        self._serve()

    def _offer(self) -> None:
        """An answer that a backlog has made late puts off the next frame by as much."""
        assert self.contention
        interval = 1 / self._frames.rate + self.contention.backlogs_met()
        self.offered = np.where(self._in_turns, 1 / interval, np.inf)

    def _wait(self, delays: Floats) -> None:
        self._offer()
        super()._wait(delays)

    def _cycles(self) -> tuple[Floats, Floats]:
        cycles, slack = super()._cycles()
        return np.where(self._in_turns, 1 / self.offered, cycles), slack * ~self._in_turns

    def _update_queues(self, contention: Contention) -> None:
        self._pace()
        contention.make_room(self.rates)
        super()._update_queues(contention)
        column, period = contention.column, self.share / (self.demand + TINY)
        narrowest = self._frames.narrowest * self._in_turns[column]
        turn = np.minimum(self._frames.turn, _LONGEST_SECONDS)[column]
        # Those that take turns meet only by as much as the nearest frame and their runs shift them.
        left = IDLE_AT_ANY_PHASE * period[column] + USUALLY_EARLY * turn
        contention.shorten_queues(self.rates, self._in_turns, np.where(narrowest, left, np.inf))
        on_cores = _QUEUE_ON_CORES * contention.held / contention.runs_worth**2
        waits = _QUEUE_ON_A_LINK * turn * contention.is_port + on_cores * contention.is_cores
        contention.further = waits * narrowest
        if self._slow:
            paced, stalls = (
                self._slow.waits(self.rates, narrowest > 0),
                self._slow.stalls(self.rates),
            )
            contention.further += paced + stalls[1] * ~self._is_paced[column]

    def _finish(self, contention: Contention) -> None:
        """Turns and newer frames leave no queue to build up by chance, so paced times stay."""
        times, is_paced = self.times.copy(), self._is_paced
        offered = np.minimum(self.demand, self.offered)
        is_stopped = self._window() < offered * times
        super()._finish(contention)
        self.times = np.where(is_paced, times, self.times)
        # A route that has as many open as it may holds frames as a fixed window does.
        held = least_lag(self.requests.over_routes(self.demand)) * is_stopped
        self.lag = np.maximum(self._frames.held, held) * is_paced
        needed = np.ceil(self.rates * np.minimum(self.times, _LONGEST_SECONDS) - 1e-9)
        self.in_flight = np.where(self._in_turns, np.clip(needed, 1, MOST_OVERLAP), self.in_flight)
        if self._slow:
            self._count_slow_runs(contention)

    def _count_slow_runs(self, contention: Contention) -> None:
        requests, column = self.requests, contention.column
        own, others = self._slow.stalls(self.rates)
        is_single = (contention.units[contention.resource] == 1) | (self._window() == 1)[column]
        # With a fixed window, the others' stalls are in the response time.
        stalls = add_up(column, own * is_single + others * self._is_paced[column], requests.columns)
        # While one route stalls the others go on, and take its frames if they have room.
        felt = np.where(requests.is_one_of_several, self.share * self._in_turns, requests.rate > 0)
        self.lag = self.lag + stalls * felt
        lost = self._slow.lost_frames(self.rates, 1 / (self.rates + TINY))
        self.kept = np.where(self._is_paced & ~self._in_turns, 1 / (1 + lost), 1.0)
