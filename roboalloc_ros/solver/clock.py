"""The time limit and the caller's wish to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from numbers import Real

from roboalloc_ros.errors import ProblemError

# Work stops a little early, to leave time for the step under way and for the result.
_RESERVED_SHARE = 0.03
_MOST_RESERVED_SECONDS = 0.25


class OutOfTimeError(Exception):
    """Unwinds a search. It never leaves the solver."""


class Clock:
    def __init__(
        self, time_limit: float | None = None, should_stop: Callable[[], bool] | None = None
    ) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
            raise ProblemError(f"the time limit is {time_limit!r}; give 0 seconds or more")
        limit = math.inf if time_limit is None else time_limit
        self._began = time.perf_counter()
        self._end = self._began + limit - min(limit * _RESERVED_SHARE, _MOST_RESERVED_SECONDS)
        self._should_stop = should_stop

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.perf_counter())

    @property
    def expired(self) -> bool:
        return time.perf_counter() >= self._end or bool(self._should_stop and self._should_stop())

    def check(self) -> None:
        if self.expired:
            raise OutOfTimeError

    def share(self, fraction: float) -> Clock:
        """A clock for one of several solves, with that share of the time that is left."""
        return Clock(self.remaining * fraction, self._should_stop)
