"""Each route's turn: the interval between its frames that its smallest fair share allows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, add_up, least_by
from roboalloc_ros.model.parts import CORE_MARGIN
from roboalloc_ros.model.queueing.contention import Contention
from roboalloc_ros.model.queueing.paced.fair_rates import FairRates
from roboalloc_ros.model.queueing.paced.nearest_frame import in_a_row, nearest_frame
from roboalloc_ros.model.queueing.paced.slow_runs import SlowRuns
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.waiting import TINY
from roboalloc_ros.model.spread import USUAL_SPREAD

_LINK_JITTER = 0.15
"""Of a turn. The pacer finds a link's pace by filling it now and then. Fitted to simulation."""
_MOST_JITTER = 0.3
"""Of a turn. That leaves no trace of the camera's phase, and a median passes over a long tail."""
_BEFORE_PASSING = 0.25
"""Of an interval. The pacer waits up to half of one for the route whose frame it is."""
_FAR_MORE = 1e3
"""Times its demand: what a route may have that meets no contested resource."""


class PacedFrames(NamedTuple):
    """How the pacer would send the frames of each column.

    Its task `drops` frames if the turns of its routes allow fewer than the camera gives. It then
    sends at this `rate`. `held` is what that adds to staleness, beyond even gaps. `narrowest` is by
    use: 1 for that which sets its column's `turn`, or a part of 1 where several do.
    """

    turn: Floats
    share: Floats
    drops: Flags
    rate: Floats
    held: Floats
    narrowest: Floats


class RouteTurns:
    """Works out `PacedFrames` from how long the uses of `contention` take at present."""

    def __init__(self, requests: Requests, contention: Contention, slow: SlowRuns) -> None:
        self._requests, self._contention, self._slow = requests, contention, slow
        _, first, whole = np.unique(contention.numbers, return_index=True, return_inverse=True)
        resource, units = whole[contention.resource], contention.units[first]
        self._fair = FairRates(contention.column, resource, self._weights(), units)
        self._margin = np.where(contention.is_cores, CORE_MARGIN, 1.0)
        self._asked: tuple[Floats, ...] = ()  # with which `_at_use` was last worked out
        spread = np.minimum(slow.spread, _MOST_JITTER)
        self._jitter = np.where(contention.is_port, _LINK_JITTER, spread)

    def frames(self, wanted: Floats, demand: Floats) -> PacedFrames:
        """Each column would send `wanted` frames a second, of the `demand` of its whole task."""
        requests, column, demand = self._requests, self._contention.column, demand + TINY
        most, narrowest = self._most(wanted, demand)
        jitter, skew, early = (
            add_up(column, figures * narrowest, requests.columns)
            for figures in (self._jitter, self._slow.skew, self._slow.idle)
        )
        periods = demand / requests.over_routes(most)
        drops, share = periods > 1, self._shares(most, demand)
        # Several routes keep no common phase.
        jitter = np.where(requests.is_one_of_several & drops, 1.0, jitter * periods)
        idle, held = nearest_frame(periods * (1 - skew), jitter)
        idle += early * periods * np.clip((periods - 1) / USUAL_SPREAD, 0.0, 1.0)
        if requests.is_dealt:
            passed = np.abs(requests.share - share) * np.maximum(periods, 1.0) * _BEFORE_PASSING
            crowded = in_a_row(demand / most, requests.share) * (
                requests.is_one_of_several & ~drops
            )
            held = np.maximum(held, crowded + passed)
        rate = share * demand / (periods + idle)
        return PacedFrames(1 / most, share, drops, rate, held / demand, narrowest)

    def _most(self, wanted: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """By column, the rate that its turn allows. By use, whether that sets it."""
        contention, column = self._contention, self._contention.column
        busy = np.where(contention.is_port, contention.plain_busy, contention.held) * self._margin
        if not (self._asked and all(map(np.array_equal, self._asked, (wanted, busy)))):
            self._asked, self._at_use = (wanted, busy), self._fair.most(wanted, busy)
        at_use = self._at_use
        most = np.minimum(least_by(column, at_use, len(wanted)), _FAR_MORE * demand)
        narrowest = (at_use <= most[column] * (1 + 1e-9)).astype(float)
        return most, narrowest / np.maximum(add_up(column, narrowest)[column], 1.0)

    def _shares(self, most: Floats, demand: Floats) -> Floats:
        """A route that cannot take its share is passed over, and the others get more."""
        requests, planned, rate = self._requests, self._requests.share, demand
        if not requests.is_dealt:
            return planned
        for _ in range(2):
            flows = np.minimum(planned * rate, most)
            has_room = requests.over_routes(planned * (flows < most))
            rate = rate + (demand - requests.over_routes(flows)) / np.where(
                has_room, has_room, np.inf
            )
        flows = np.minimum(planned * rate, most)
        is_paced = requests.tables.is_paced[requests.base]
        return np.where(is_paced, flows / requests.over_routes(flows), planned)

    def _weights(self) -> Floats:
        """Cores give a share to each run, and a port to each task, both by the task's weight.

        A robot's routes through one resource have one share in all.
        """
        requests, contention, column = self._requests, self._contention, self._contention.column
        weight = np.where(contention.is_cores, contention.runs_worth, 1.0)
        if requests.is_dealt:
            robot = requests.owner[column] * len(contention.units) + contention.resource
            together = np.unique(robot, return_inverse=True)[1]
            weight *= requests.share[column] / add_up(together, requests.share[column])[together]
        in_lane = add_up(contention.resource, weight)[contention.resource]
        of_task = requests.tables.share[contention.task[contention.resource]]
        return of_task * np.where(contention.is_port, weight / in_lane, weight)
