"""The clock of a simulation, and the things that requests wait for."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any

Action = Callable[[Any, Any], None]
_ACTIONS_BETWEEN_CHECKS = 2_000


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


class Port(Resource):
    """Sends one transfer at a time, first come, first served. A request never waits for itself."""

    def __init__(self) -> None:
        super().__init__(1)
        self._free_at = self._began = 0.0
        self._holder: object = None

    def wait(self, now: float, request: object, seconds: float) -> float:
        """Take a place for a transfer of these `seconds`, and say how long it is until its turn."""
        start = self._free_at if self._free_at > now else now
        if not seconds:
            return start - now
        self._free_at = start + seconds
        self.used += seconds
        if self._holder is not request:
            self._holder, self._began = request, start
        return self._began - now if self._began > now else 0.0


class Workers(Resource):
    """The workers of one algorithm on one machine, and the runs that wait for them."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.free = count
        self.queue: deque[tuple[Any, Any]] = deque()


class Processor(Resource):
    """Shares its cores evenly. Its own time runs slower than the clock while they are short."""

    def __init__(self, cores: float, agenda: Agenda) -> None:
        super().__init__(cores)
        self._agenda = agenda
        self._running: list[tuple[float, int, float, Action, Any, Any]] = []
        self._wanted = self._own_time = self._updated = 0.0
        self._changes = 0

    def slowdown(self, more: float = 0.0) -> float:
        return max((self._wanted + more) / self.units, 1.0)

    def compute(self, seconds: float, width: float, done: Action, first: Any, second: Any) -> None:
        self._catch_up()
        self._wanted += width
        self.used += seconds * width
        job = (self._own_time + seconds, self._changes, width, done, first, second)
        heapq.heappush(self._running, job)
        self._await_next()

    def _catch_up(self) -> None:
        self._own_time += (self._agenda.now - self._updated) / self.slowdown()
        self._updated = self._agenda.now

    def _await_next(self) -> None:
        self._changes += 1
        if self._running:
            left = max(self._running[0][0] - self._own_time, 0.0)
            self._agenda.after(left * self.slowdown(), self._finish, self._changes)

    def _finish(self, change: int, unused: None) -> None:
        if change == self._changes:
            self._catch_up()
            _, _, width, done, first, second = heapq.heappop(self._running)
            self._wanted -= width
            self._await_next()
            done(first, second)
