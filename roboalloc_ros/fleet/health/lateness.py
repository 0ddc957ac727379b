"""When a request has taken so long that it should also be sent to a standby."""

from __future__ import annotations

import statistics
from collections import deque

_TIMES_KEPT, _FEWEST_TIMES = 100, 10
_MARGIN = 1.5
_FIRST_SECONDS = 1.0
_EARNED_A_REQUEST, _MOST_SAVED = 0.005, 3.0


def unusually_long(times: deque[float]) -> float:
    """Well above all of them but one, so that a single mishap leaves the bar where it is."""
    return _MARGIN * sorted(times)[-2] if len(times) > 1 else 0.0


class Lateness:
    """Judges by this robot's latest response times. `least_seconds` is the least delay that counts.

    Second attempts that lose are paid for from a budget, so that they cannot swamp a busy fleet.
    """

    def __init__(self, least_seconds: float) -> None:
        self._least_seconds = least_seconds
        self._times: deque[float] = deque(maxlen=_TIMES_KEPT)
        self._limit = 0.0
        self._credit = _MOST_SAVED

    def forget(self) -> None:
        """For a new route."""
        self._times.clear()
        self._limit = 0.0

    def hear(self, seconds: float) -> None:
        self._times.append(seconds)
        self._credit = min(self._credit + _EARNED_A_REQUEST, _MOST_SAVED)
        if len(self._times) >= _FEWEST_TIMES:
            usual = statistics.median(self._times)
            self._limit = max(unusually_long(self._times), usual + self._least_seconds)

    def is_late(self, seconds: float, planned_seconds: float) -> bool:
        limit = self._limit or _FIRST_SECONDS + self._least_seconds + 3 * planned_seconds
        return self._credit >= 1 and seconds > limit

    def charge(self) -> None:
        self._credit -= 1

    def refund(self) -> None:
        self._credit += 1
