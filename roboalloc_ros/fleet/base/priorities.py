"""What a task's priority means at run time: its weight on the cores and on a link."""

from __future__ import annotations

import math
from typing import NamedTuple

from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import PRIORITY_STEP

_MOST_NICENESS = 19  # Linux's limit
_WEIGHT_A_NICENESS = 0.8  # as Linux's scheduler has it
_NICENESS_A_RANK = round(-math.log(PRIORITY_STEP, _WEIGHT_A_NICENESS))


class Precedence(NamedTuple):
    """How a task's work competes. The default is for work that competes with no task's.

    A task `yields` unless it alone has the highest priority. Its parcels then keep a link's queue
    short, since another task's may have to pass through that.
    """

    task: str = ""
    niceness: int = 0
    yields: bool = False

    @property
    def weight(self) -> float:
        return _WEIGHT_A_NICENESS**self.niceness


FOREMOST = Precedence()


def precedences(problem: Problem) -> dict[str, Precedence]:
    """By algorithm or variant. Only the order of the priorities counts, and not their distance."""
    tasks = problem.live_tasks.values()
    if len(tasks) == 1:
        return dict.fromkeys(problem.runnables, FOREMOST)
    priorities = sorted({task.priority for task in tasks}, reverse=True)
    step = min(_NICENESS_A_RANK, _MOST_NICENESS / max(len(priorities) - 1, 1))
    is_top_shared = sum(task.priority == priorities[0] for task in tasks) > 1
    found = {}
    for task in tasks:
        rank = priorities.index(task.priority)
        precedence = Precedence(task.name, round(rank * step), rank > 0 or is_top_shared)
        found.update(dict.fromkeys(task.algorithms, precedence))
    return {name: found[each.family] for name, each in problem.runnables.items()}
