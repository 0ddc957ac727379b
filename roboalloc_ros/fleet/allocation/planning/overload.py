"""A plan for a fleet whose demand is more than its limits allow."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from roboalloc_ros.model.costs.limits import exceeds
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import WAIVED, robot_tasks
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.result import FEASIBLE


class Attempted(NamedTuple):
    """A result, and the problem that it solves. `waived` says why that lacks some limits."""

    problem: Problem
    result: Result
    waived: str = ""


def best_effort(problem: Problem, solve: Callable[..., Result]) -> Attempted:
    """Robots that stream need a map, so the limits that only their demand breaks give way.

    The variants stay, or a deadline that is waived would let robots step up to slower ones.
    """
    strict = solve(problem)
    if not strict.feasible and problem.is_under_load:
        for looser in _looser(problem):
            if (result := solve(looser, variants=strict.variants or None)).feasible:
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
    # The limits of the lower priorities give way first.
    priorities = sorted({each.task.priority for each in asked if each.longest_response < math.inf})
    for priority in priorities[:-1]:
        tasks = problem.planned_tasks.values()
        yield _waived(problem, {task.name for task in tasks if task.priority <= priority})
    # A late result is less harm than a lost message.
    steps = [problem]
    if any(each.deadline is not None for each in asked):
        steps.append(_without(problem, "deadline"))
    if lossless := {each.task.name for each in asked if each.loses_after < math.inf}:
        steps += [_waived(each, lossless) for each in steps]
    yield from steps[1:]
    # Working memory adds up where requests overlap, and may then fit no plan.
    yield _without(steps[-1], "rate")


def loses_messages(problem: Problem, result: Result) -> bool:
    """Whether the plan leaves a task with `deliver: all` behind."""
    return any(
        exceeds(result.tasks[each.task.name][each.robot].response_time, each.loses_after)
        for each in robot_tasks(problem)
    )


def _waived(problem: Problem, names: Collection[str]) -> Problem:
    tasks = {
        name: dataclasses.replace(task, deadline=WAIVED) if name in names else task
        for name, task in problem.planned_tasks.items()
    }
    return dataclasses.replace(problem, tasks=tasks)


def _without(problem: Problem, key: str) -> Problem:
    """A key that both robots and tasks have."""

    def cleared(parts: Mapping[str, Any]) -> dict[str, Any]:
        return {name: dataclasses.replace(part, **{key: None}) for name, part in parts.items()}

    return dataclasses.replace(
        problem, machines=cleared(problem.machines), tasks=cleared(problem.tasks)
    )
