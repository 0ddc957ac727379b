"""When the allocator solves again, and whether a change of demand came from outside."""

from __future__ import annotations

import math
from collections.abc import Callable

from roboalloc_ros.fleet.allocation.planning.policy import demand_change
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.problem import Problem

_LEAST_PAUSE_SECONDS = 1.0
_IDLE_PAUSES = 10  # looking for drift takes at most a tenth of a core
_URGENT_PAUSES = 1  # and half of one while there is news, or a better plan is on trial
_WORSE, _FELT_SECONDS = 1.25, 0.01  # beyond what the noise of measuring does to a task's time
_SETTLE_SECONDS = 8.0


class SolveSchedule:
    """Pauses between solves are multiples of the last one's length.

    `score` gives the figures of the map in force on a problem, if it has any.
    """

    def __init__(
        self, now: Callable[[], float], score: Callable[[Problem], Evaluation | None]
    ) -> None:
        self._now = now
        self._score = score
        self._costs: dict[tuple[str, str], float] = {}  # of the map's tasks, at the last solve
        self._solved = self._switched = -math.inf
        self._seconds = 0.0
        self._last_solved: Problem | None = None
        self._settled: Problem | None = None

    def is_due(self, problem: Problem, is_on_trial: bool) -> bool:
        if self._has_paused(_IDLE_PAUSES):
            return True
        return self._has_paused(_URGENT_PAUSES) and (is_on_trial or self._has_news(problem))

    def note_solve(self, problem: Problem, began: float) -> None:
        self._solved, self._last_solved = self._now(), problem
        self._seconds, self._costs = self._solved - began, self._costs_on(problem)
        if self._solved - self._switched < _SETTLE_SECONDS:
            self._settled = problem

    def note_switch(self, problem: Problem) -> None:
        self._switched, self._settled = self._now(), problem
        self._costs = self._costs_on(problem)

    def has_new_demand(self, problem: Problem) -> bool:
        """A caller's rate can follow from the map, so only a change well after a switch counts."""
        return bool(demand_change(problem, self._settled))

    def _has_paused(self, lengths: int) -> bool:
        return self._now() >= self._solved + max(lengths * self._seconds, _LEAST_PAUSE_SECONDS)

    def _has_news(self, problem: Problem) -> bool:
        """Demand has changed, a guess has been measured, or the map serves some task worse."""
        last = self._last_solved
        if not last or demand_change(problem, last) or problem.provenance != last.provenance:
            return True
        return any(
            cost > _WORSE * self._costs.get(key, math.inf) + _FELT_SECONDS
            for key, cost in self._costs_on(problem).items()
        )

    def _costs_on(self, problem: Problem) -> dict[tuple[str, str], float]:
        tasks = scored.tasks if (scored := self._score(problem)) else {}
        return {(task, r): x.cost for task, robots in tasks.items() for r, x in robots.items()}
