"""T: one figure for the response times of a whole fleet.

A task's time is the norm of its robots' response times. T is the geometric mean of the tasks'
times, so a percent of a quick task counts as much as a percent of a slow one, and no overloaded
task can drown the rest. With one task, T is that task's time. Under `freshness`, staleness takes
the place of response time throughout.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from roboalloc_ros.model.arrays import Floats
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.model.tasks import PRIORITY_STEP

_UNFELT_SECONDS = 1e-3
"""Beside other tasks, every request counts as this much longer. Or one that takes next to no time
would be worth any sacrifice."""
_MOST_STEPS_DOWN = 4
"""Priorities further down count alike. Any less would be lost in what the search takes as equal."""
_IDLE = 0.1
"""What a robot counts for in a task for which it has no demand."""


class FleetTime:
    """Response times come task by task, `counts` of each. `importance` is by task, and sums to 1.

    Here a task's *square* is the sum of the squares of its response times.
    """

    def __init__(self, counts: Sequence[int], importance: Sequence[float]) -> None:
        self.importance = np.array(importance, float)
        self.spans = [slice(*x) for x in itertools.pairwise([0, *itertools.accumulate(counts)])]
        self.part = np.repeat(np.arange(len(counts)), counts)
        self._floor = np.array(counts) * _UNFELT_SECONDS**2 * (len(counts) > 1)

    def of(self, times: Sequence[float] | Floats) -> float:
        figures = zip(self.spans, np.sqrt(self._floor), self.importance.tolist(), strict=True)
        return math.prod(math.hypot(*times[at], floor) ** power for at, floor, power in figures)

    def sums(self, figures: Floats) -> Floats:
        """Adds up the last axis, task by task."""
        return np.stack([figures[..., span].sum(-1) for span in self.spans], -1)

    def of_squares(self, squares: Floats) -> Floats:
        """`squares` has the tasks on its last axis."""
        return np.sqrt(np.prod((squares + self._floor) ** self.importance, -1))

    def weights(self, times: Sequence[float] | Floats) -> Floats:
        """For each time, what a second counts: near these times, T is the norm of the products."""
        if len(self.spans) == 1 or not 0 < math.hypot(*times) < math.inf:
            return np.ones(len(times))
        squares = self.sums(np.square(times))
        weights = np.sqrt(self.importance / (squares + self._floor))[self.part]
        return weights * (self.of(times) / math.hypot(*weights * times))


def fleet_time_of(problem: Problem) -> FleetTime:
    """For times in the order of `robot_tasks`. A task counts by its priority and its robots."""
    if "fleet time" not in problem.memo:
        every = robot_tasks(problem)
        priorities = sorted({each.task.priority for each in every}, reverse=True)
        counts, says = [], []
        for task, group in itertools.groupby(every, lambda each: each.task):
            robots = [1.0 if each.rate else _IDLE for each in group]
            steps = min(priorities.index(task.priority), _MOST_STEPS_DOWN)
            counts.append(len(robots))
            says.append(sum(robots) / PRIORITY_STEP**steps)
        problem.memo["fleet time"] = FleetTime(counts, [say / sum(says) for say in says])
    found: FleetTime = problem.memo["fleet time"]
    return found
