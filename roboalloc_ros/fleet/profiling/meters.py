"""Rates over the last few seconds, from totals that only grow."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Mapping

_WINDOW_SECONDS = 4.0


class RateMeter:
    """Is shown named totals now and then, and says how fast each has grown of late."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, Mapping[Hashable, float]]] = deque()

    def rates(self, now: float, totals: Mapping[Hashable, float]) -> dict[Hashable, float]:
        self._readings.append((now, totals))
        while len(self._readings) > 2 and now - self._readings[1][0] >= _WINDOW_SECONDS:
            self._readings.popleft()
        then, before = self._readings[0]
        span = max(now - then, 1e-3)
        return {name: (total - before.get(name, 0.0)) / span for name, total in totals.items()}
