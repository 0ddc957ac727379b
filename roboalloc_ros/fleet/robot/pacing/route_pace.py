"""When one route can take a task's next frame."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Mapping
from typing import Any

from roboalloc_ros.fleet.robot.pacing.link_turn import LinkTurn
from roboalloc_ros.fleet.robot.pacing.timing import TimeSpent
from roboalloc_ros.model.parts import MOST_OVERLAP, PATIENCE, RUNS_A_TURN


class RoutePace:
    """Frames go one `turn` apart, which is what the route's narrowest part needs for each.

    An answer that is late shows that this part came free late, and puts off the next frame by as
    much. So a queue drains, and robots that share a worker fall into turns. A route that can take
    every frame gets each at once.
    """

    def __init__(self) -> None:
        self.turn = 0.0
        self.turns: Mapping[Any, float] = {}  # as its hosts last named them
        self.parts: Mapping[Any, float] = {}  # of the task's frames, at steps that routes share
        self.open: dict[int, float] = {}  # when each request started, by its number
        self._link = LinkTurn()
        self._runs: deque[float] = deque(maxlen=RUNS_A_TURN)
        self._usual = 0.0  # the response time with no waiting
        self._newest = 0  # of the answered requests
        self._free = -math.inf  # the start of a frame that would follow that one with no wait
        self._unanswered = 0

    def limit(self, period: float) -> int:
        """The most open requests. Beyond those, the route has stalled."""
        interval = max(self.turn, period)
        if not (self._runs and interval) or self._unanswered > MOST_OVERLAP:
            return 1
        return min(math.ceil(PATIENCE * self._usual / interval) + 1, MOST_OVERLAP)

    def due(self, period: float) -> float:
        """When a frame may start, if none ends before."""
        if len(self.open) >= self.limit(period):
            return math.inf
        if self.turn <= period and self._link.has_room(period):
            return -math.inf
        due = self._free
        for number, started in self.open.items():
            if number > self._newest:
                due = max(due, started) + self.turn
        return due

    def end(self, number: int, now: float, timing: TimeSpent | None, period: float) -> None:
        started = self.open.pop(number)
        self._unanswered += 1
        if timing is None:
            return
        self._unanswered = 0
        self._link.hear(started, now, timing, max(self.turn, period))
        self._runs.append(timing.running)
        self._usual = self._link.quickest + statistics.median_low(self._runs)
        self.turns = timing.turns
        own = (turn / self.parts.get(step, 1.0) for step, turn in self.turns.items())
        self.turn = max([self._link.seconds, *own])
        if number > self._newest:
            self._newest, self._free = number, now - timing.repair - self._usual + self.turn
