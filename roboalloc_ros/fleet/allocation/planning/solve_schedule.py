"""When the allocator solves again, and whether a change of demand came from outside."""

from __future__ import annotations

import math
from collections.abc import Callable

from roboalloc_ros.fleet.allocation.planning.policy import demand_change
from roboalloc_ros.model.problem import Problem

_LEAST_PAUSE_SECONDS = 1.0
_IDLE_PAUSES = 10  # looking for drift takes at most a tenth of a core
_URGENT_PAUSES = 1  # and half of one while demand changes, or a better plan is on trial
_SETTLE_SECONDS = 8.0


class SolveSchedule:
    """Pauses between solves are multiples of the last one's length."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._solved = self._switched = -math.inf
        self._seconds = 0.0
        self._last_solved: Problem | None = None
        self._settled: Problem | None = None

    def is_due(self, problem: Problem, is_on_trial: bool) -> bool:
        is_urgent = is_on_trial or demand_change(problem, self._last_solved)
        pause = (_URGENT_PAUSES if is_urgent else _IDLE_PAUSES) * self._seconds
        return self._now() >= self._solved + max(pause, _LEAST_PAUSE_SECONDS)

    def note_solve(self, problem: Problem, began: float) -> None:
        self._solved, self._last_solved = self._now(), problem
        self._seconds = self._solved - began
        if self._solved - self._switched < _SETTLE_SECONDS:
            self._settled = problem

    def note_switch(self, problem: Problem) -> None:
        self._switched, self._settled = self._now(), problem

    def has_new_demand(self, problem: Problem) -> bool:
        """A caller's rate can follow from the map, so only a change well after a switch counts."""
        return bool(demand_change(problem, self._settled))
