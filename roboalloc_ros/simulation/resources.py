"""The clock of a simulation, and what all things that requests wait for have in common."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any

from roboalloc_ros.fleet.host.gathering import Gathering

Action = Callable[[Any, Any], None]
_ACTIONS_BETWEEN_CHECKS = 2_000
LEFT_OVER = 1e-9
"""Less than this is left over from sums of floats, and is not worth waiting for."""


class Agenda:
    """Actions in the order of their times."""

    def __init__(self) -> None:
        self.now = 0.0
        self._due: list[tuple[float, int, Action, Any, Any]] = []
        self._numbers = itertools.count()

    def after(self, seconds: float, action: Action, first: Any = None, second: Any = None) -> None:
        heapq.heappush(self._due, (self.now + seconds, next(self._numbers), action, first, second))

    def run_until(self, end: float, should_stop: Callable[[], bool] = lambda: False) -> bool:
        """Whether it got there. It stops early only once some time has passed."""
        due, began = self._due, self.now
        while self.now == began or not should_stop():
            for _ in range(_ACTIONS_BETWEEN_CHECKS):
                if not due or due[0][0] > end:
                    self.now = end
                    return True
                self.now, _, action, first, second = heapq.heappop(due)
                action(first, second)
        return False


class Resource:
    """`used` is the seconds that its units have been busy, added up."""

    def __init__(self, units: float) -> None:
        self.units = units
        self.used = 0.0


class Workers(Resource):
    """The workers of one algorithm on one machine, and the runs that wait for them."""

    def __init__(self, count: int, batch: int = 1) -> None:
        super().__init__(count)
        self.free, self.batch = count, batch
        self.gathering = Gathering(batch) if batch > 1 else None
        self.queue: deque[tuple[Any, Any]] = deque()
