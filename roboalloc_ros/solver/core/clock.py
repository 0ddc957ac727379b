"""The time limit and the caller's wish to stop."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable
from numbers import Real

from roboalloc_ros.errors import ProblemError

# Work stops a little early, to leave time for the step under way and for the result.
_RESERVED_SHARE = 0.03
_MOST_RESERVED_SECONDS = 0.1
_MOST_SHARE_FOR_A_STEP = 0.06
_MOMENT = 0.2


class OutOfTimeError(Exception):
    """Unwinds a search. It never leaves the solver."""


class _Steps:
    """The times between a clock's checks. Its parts share them, or a phase would seem one step."""

    def __init__(self, began: float, most: float) -> None:
        self._last, self._longest, self._most = began, 0.0, most

    def longest(self, now: float) -> float:
        """With one that ends `now`."""
        self._longest, self._last = max(self._longest, min(now - self._last, self._most)), now
        return self._longest


class Clock:
    """Says when a search must stop: at its time limit, or when the caller wishes."""

    def __init__(
        self, time_limit: float | None = None, should_stop: Callable[[], bool] | None = None
    ) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
            raise ProblemError(f"the time limit is {time_limit!r}; give 0 seconds or more")
        limit = math.inf if time_limit is None else time_limit
        self._began = time.perf_counter()
        self._end = self._began + limit - min(limit * _RESERVED_SHARE, _MOST_RESERVED_SECONDS)
        self.should_stop = should_stop
        self._steps = _Steps(self._began, limit * _MOST_SHARE_FOR_A_STEP)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.perf_counter())

    @property
    def expired(self) -> bool:
        now = time.perf_counter()
        is_late = now + 2 * self._steps.longest(now) >= self._end
        return is_late or bool(self.should_stop and self.should_stop())

    @property
    def is_overdue(self) -> bool:
        """As `expired`, but a moment is allowed, so that a small problem gets every answer."""
        return self.expired and self.seconds > _MOMENT

    def check(self) -> None:
        if self.expired:
            raise OutOfTimeError

    def part(self, fraction: float) -> Clock:
        """As `share`, for one phase of a solve: its `seconds` run on from this clock's."""
        part = copy.copy(self)
        if self._end < math.inf:
            part._end -= self.remaining * (1 - fraction)
        return part

    def until(self, is_done: Callable[[], bool]) -> Clock:
        """The same clock, which also stops once that is true."""
        part = copy.copy(self)
        part.should_stop = lambda: is_done() or bool(self.should_stop and self.should_stop())
        return part

    def share(self, fraction: float) -> Clock:
        """A clock for one of several solves, with that share of the time that is left."""
        return Clock(self.remaining * fraction, self.should_stop)
