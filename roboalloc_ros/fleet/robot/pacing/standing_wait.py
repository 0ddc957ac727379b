"""A wait for a worker that every frame of a task has, since another robot's comes just before."""

from __future__ import annotations

import math
from collections import deque

_ANSWERS = 3  # two waits can be alike by chance
_ALIKE = 0.75  # the shortest over the longest, with room for the other run's spread


class StandingWait:
    """Robots with one `rate` that start together would meet at their worker for ever."""

    def __init__(self) -> None:
        self._waits: deque[float] = deque(maxlen=_ANSWERS)
        self._told = -math.inf

    def hear(self, started: float, now: float, wait: float, least: float) -> float:
        """How much later the next frames should go: 0, or more than `least`."""
        if started < self._told:
            return 0.0
        self._waits.append(wait)
        shortest = min(self._waits)
        if len(self._waits) < _ANSWERS or shortest <= max(least, _ALIKE * max(self._waits)):
            return 0.0
        self._waits.clear()
        self._told = now
        return shortest
