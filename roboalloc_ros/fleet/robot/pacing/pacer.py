"""When a task's next frame goes, and on which route. The simulation plays this code too.

It aims at the freshest results. A frame goes so that it arrives as its worker comes free. If the
frame at hand is old by then, the next one is waited for: that idles the worker, and yet makes
results fresher (Li, Wang and Ramanan, arXiv 2005.10420).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

from roboalloc_ros.fleet.base.cadence import Cadence
from roboalloc_ros.fleet.robot.pacing.round_robin import RoundRobin
from roboalloc_ros.fleet.robot.pacing.route_pace import RoutePace
from roboalloc_ros.fleet.robot.pacing.standing_wait import StandingWait
from roboalloc_ros.fleet.robot.pacing.timing import TimeSpent
from roboalloc_ros.fleet.robot.pacing.window import LosslessWindow, Window
from roboalloc_ros.model.parts import MOST_OVERLAP

_EARLY_SHARE = 0.2  # of a period, or the frames of a camera at just that rate would all wait
_NEARER = 0.5  # of a period: a frame that is older is further off than the next
_GIVEN_UP = 1.5  # periods after a frame, the next is not waited for any more
_NO_WAIT_SECONDS = 1e-6  # what sums of floats leave over


class NextStart(NamedTuple):
    """A frame may go on this `route` after `wait` seconds, unless something happens first."""

    wait: float
    route: Any


class Pacer:
    """It sets no timer: ask `next_start` when a frame comes, and when a request ends.

    `routes` gives the routes that are to be used now, each with its share. A `window` takes the
    place of their own pace. No more than `rate` frames go in a second, and `most` are open at once.
    """

    def __init__(
        self,
        now: Callable[[], float],
        routes: Callable[[], Mapping[Any, float]],
        rate: float | None = None,
        window: Window | None = None,
        most: int = MOST_OVERLAP,
    ) -> None:
        self.window = window
        self._now = now
        self._routes = routes
        self._rest = 1 / rate if rate else 0.0
        self._most = most
        self._cadence = Cadence()
        self._standing = StandingWait()
        self._dealer = RoundRobin[Hashable]()
        self._shares: dict[Hashable, float] = {}
        self._paces: dict[Hashable, RoutePace] = {}
        self._starts: dict[int, float] = {}  # of the open requests, by their numbers
        self._paced_by: dict[int, RoutePace] = {}
        self._rested = self._last_start = -math.inf

    @property
    def is_automatic(self) -> bool:
        return self.window is None or isinstance(self.window, LosslessWindow)

    @property
    def in_flight(self) -> int:
        """The most requests that may be open."""
        if self.window:
            return self.window.limit
        limits = (pace.limit(self._period) for pace in self._paces.values())
        return min(sum(limits) or 1, self._most)

    def note_frame(self) -> None:
        self._cadence.note_frame(self._now())

    def next_start(self) -> NextStart:
        now, shares = self._now(), self._routes()
        earliest = max(self._rested - _EARLY_SHARE * self._rest, now)
        if self.window:
            due = math.inf if self.window.is_full(self._starts) else earliest
            route = self._dealer.choose(shares, shares)
        else:
            due, route = self._paced(shares, earliest)
        return NextStart(due - now if due - now > _NO_WAIT_SECONDS else 0.0, route)

    def note_start(self, number: int, route: Hashable) -> None:
        self._starts[number] = self._last_start = now = self._now()
        self._rested = max(self._rested, now) + self._rest
        if len(shares := self._routes()) > 1:
            self._dealer.count(shares, route)
        if pace := self._paces.get(route):
            self._paced_by[number], pace.open[number] = pace, now

    def note_end(self, number: int, timing: TimeSpent | None) -> None:
        """There is a `timing` only for a result that came by the route that it was given."""
        started, now = self._starts.pop(number), self._now()
        if pace := self._paced_by.pop(number, None):
            pace.end(number, now, timing, self._period)
            # A route with no room for the rate is kept to its turn, and that drains its queue.
            if timing and self._picks_frames and pace.turn <= self._rest:
                self._rested += self._standing.hear(
                    started, now, timing.queued, self._cadence.period
                )
            if len(self._paces) > 1:
                self._share_steps()
        if self.window and timing:
            self.window.hear(timing)

    @property
    def _period(self) -> float:
        return max(self._cadence.period, self._rest)

    @property
    def _picks_frames(self) -> bool:
        """Whether the `rate` is so far below the camera's that there is a choice of frames."""
        return self._cadence.is_regular and self._rest > _GIVEN_UP * self._cadence.period

    def _paced(self, shares: Mapping[Hashable, float], earliest: float) -> tuple[float, Hashable]:
        if shares != self._shares:
            self._shares = dict(shares)
            self._paces = {route: self._paces.get(route) or RoutePace() for route in shares}
            self._share_steps()
        if len(shares) == 1:
            ((route, pace),) = self._paces.items()
            due, turn = max(pace.due(self._period), earliest), pace.turn
        else:
            due, route, turn = self._dealt(shares, earliest)
        if len(self._starts) >= self._most:
            return math.inf, route
        return self._for_the_nearest_frame(due, turn), route

    def _dealt(
        self, shares: Mapping[Hashable, float], earliest: float
    ) -> tuple[float, Hashable, float]:
        """Frames are spaced evenly over all routes. One that is not ready is passed over."""
        period, paces = self._period, self._paces
        turn = 1 / sum(1 / max(pace.turn, _NO_WAIT_SECONDS) for pace in paces.values())
        if turn > period:
            earliest = max(earliest, self._last_start + (1 - _EARLY_SHARE) * turn)
        dues = {route: max(pace.due(period), earliest) for route, pace in paces.items()}
        latest = min(dues.values()) + _NEARER * max(turn, period)
        route = self._dealer.choose(shares, [each for each in dues if dues[each] <= latest])
        return dues[route], route, turn

    def _share_steps(self) -> None:
        """A host names the robot's turn. Routes that pass the same worker must divide that."""
        through, shares = Counter[Any](), self._shares
        for route, pace in self._paces.items():
            through.update(dict.fromkeys(pace.turns, shares[route]))
        for route, pace in self._paces.items():
            pace.parts = {step: shares[route] / through[step] for step in pace.turns}

    def _for_the_nearest_frame(self, due: float, turn: float) -> float:
        """Only where frames are dropped anyway. A `rate` is kept, so it allows less of a wait."""
        cadence = self._cadence
        coming = cadence.newest + cadence.period
        is_nearer = turn > self._period and coming - due < _NEARER * cadence.period
        is_in_time = self._picks_frames and coming <= self._rested
        if (cadence.is_regular and is_nearer) or is_in_time:
            return max(due, cadence.newest + _GIVEN_UP * cadence.period)
        return due
