"""A plan for a fleet whose demand is more than its limits allow."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.model.validation import MAX_FIGURE
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.result import FEASIBLE


class Attempted(NamedTuple):
    """A result, and the problem that it solves. `waived` says why that lacks some limits."""

    problem: Problem
    result: Result
    waived: str = ""


def best_effort(problem: Problem, solve: Callable[[Problem], Result]) -> Attempted:
    """Robots that stream need a map, so the limits that only their demand breaks give way."""
    strict = solve(problem)
    if not strict.feasible and problem.queueing:
        for looser in _looser(problem):
            if (result := solve(looser)).feasible:
                return Attempted(
                    looser, dataclasses.replace(result, status=FEASIBLE), strict.reason
                )
    return Attempted(problem, strict)


def _looser(problem: Problem) -> Iterator[Problem]:
    asked = robot_tasks(problem)
    if not any(each.rate for each in asked):
        return
    if any(machine.slots for machine in problem.machines.values()) and problem.max_load < math.inf:
        yield (problem := dataclasses.replace(problem, max_load=math.inf))
    # The deadlines of the lower priorities give way first.
    priorities = sorted({each.task.priority for each in asked if each.deadline is not None})
    for priority in priorities[:-1]:
        tasks = {
            name: dataclasses.replace(task, deadline=MAX_FIGURE)
            if task.priority <= priority
            else task
            for name, task in problem.planned_tasks.items()
        }
        yield dataclasses.replace(problem, tasks=tasks)
    if priorities:
        yield (problem := _without(problem, "deadline"))
    # Working memory adds up where requests overlap, and may then fit no plan.
    yield _without(problem, "rate")


def _without(problem: Problem, key: str) -> Problem:
    """A key that both robots and tasks have."""

    def cleared(parts: Mapping[str, Any]) -> dict[str, Any]:
        return {name: dataclasses.replace(part, **{key: None}) for name, part in parts.items()}

    return dataclasses.replace(
        problem, machines=cleared(problem.machines), tasks=cleared(problem.tasks)
    )
