"""Whether a result is far older than its task's results usually are."""

from __future__ import annotations

import statistics
from collections import deque

from roboalloc_ros.fleet.wire.replies import Reply

_SEVERAL = 4  # times the usual age: more than a queue or a lost packet adds
_AGES_KEPT = 3  # their median outlasts one gap, and follows a fleet that has become slow


class UsualAge:
    """All frames that were under way in one gap count as one, so that a gap never becomes usual.

    On a route that is new, the usual age is at least what its runs take. `is_lasting` says whether
    the latest gap came right after another, as when the fleet has become slow.
    """

    def __init__(self) -> None:
        self._ages: deque[float] = deque(maxlen=_AGES_KEPT)
        self._machines: list[str] = []
        self.is_lasting = False
        self._last_of_the_gap, self._before_the_gap = 0, 0.0

    def is_unusual(self, age: float, reply: Reply, number: int, newest: int) -> bool:
        """Notes it too. `number` is that of its request, and `newest` of the last that started."""
        running = sum(step.run_seconds for step in reply.trace)
        if (machines := sorted(step.machine for step in reply.trace)) != self._machines:
            usual, self._machines = self._usual(), machines
            self._ages.clear()
            self._ages.append(max(usual, running))
            self._last_of_the_gap = 0
        if number <= self._last_of_the_gap:
            return age > _SEVERAL * self._before_the_gap
        usual = self._usual() or age
        if age > _SEVERAL * usual:
            self._last_of_the_gap, self._before_the_gap = newest, usual
            self.is_lasting = self._ages[-1] > _SEVERAL * usual
        self._ages.append(age)
        return age > _SEVERAL * usual

    def _usual(self) -> float:
        return statistics.median_high(self._ages) if self._ages else 0.0
