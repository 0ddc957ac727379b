"""A plan for a fleet whose demand is more than its limits allow."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from roboalloc_ros.model.problem import Problem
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
    def changed(**keys: Any) -> Problem:
        machines = {n: dataclasses.replace(m, **keys) for n, m in problem.machines.items()}
        return dataclasses.replace(problem, machines=machines)

    machines = problem.machines.values()
    if not any(machine.rate for machine in machines):
        return
    if any(machine.slots for machine in machines) and problem.max_load < math.inf:
        yield (problem := dataclasses.replace(problem, max_load=math.inf))
    if any(machine.deadline is not None for machine in machines):
        yield (problem := changed(deadline=None))
    # Working memory adds up where requests overlap, and may then fit no plan.
    yield changed(rate=None)
