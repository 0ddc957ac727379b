"""Score a plan: its time, its memory, and the limits that it breaks.

This is the model as written, one robot at a time. The solver shares none of its arithmetic for
time, so the tests hold each to the other.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.limits import breaches
from roboalloc_ros.model.objectives import Scale, reference_plan
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.timing import RequestTiming, Run, Step, Timeline
from roboalloc_ros.model.usage import machine_load, machine_memory
from roboalloc_ros.model.validation import OBJECTIVES, check_name

__all__ = ["Evaluation", "Run", "Step", "Timeline", "evaluate", "reference_scale", "timeline"]


@dataclass(frozen=True)
class Evaluation:
    """A plan's figures, in seconds and bytes. `violations` has a sentence for each broken limit."""

    assignment: Mapping[str, str]
    order: tuple[str, ...]
    objective: str
    value: float
    time: float
    memory: float
    response_times: Mapping[str, float]
    machine_memory: Mapping[str, float]
    violations: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    def to_json(self) -> dict[str, Any]:
        """Strict JSON: a time that is infinite, for want of a route, is null."""
        return {
            "status": "feasible" if self.feasible else "infeasible",
            "objective": self.objective,
            "value": finite(self.value),
            "time": finite(self.time),
            "memory": self.memory,
            "assignment": dict(self.assignment),
            "order": list(self.order),
            "response_times": {robot: finite(t) for robot, t in self.response_times.items()},
            "machine_memory": dict(self.machine_memory),
            "violations": list(self.violations),
        }


def finite(figure: float | None) -> float | None:
    return figure if figure is not None and math.isfinite(figure) else None


def evaluate(
    problem: Problem,
    assignment: Mapping[str, str],
    order: Sequence[str] | None = None,
    *,
    objective: str | None = None,
) -> Evaluation:
    """Score `assignment`. `order` matters only with `slots`, and defaults to `problem.order`."""
    objective = objective or problem.objective
    check_name(objective, OBJECTIVES, "objective")
    order = _checked_plan(problem, assignment, order)
    times = {r: RequestTiming(problem, assignment, r, order).response_time for r in problem.robots}
    used = machine_memory(problem, assignment)
    time, memory = math.hypot(*times.values()), max(used[robot] for robot in problem.robots)
    value = time if objective == "time" else memory
    if objective == "balanced":
        value = reference_scale(problem).distance(time, memory)
    plan = {name: assignment[name] for name in problem.algorithms}
    violations = tuple(breaches(problem, times, used, machine_load(problem, plan)))
    return Evaluation(plan, order, objective, value, time, memory, times, used, violations)


def timeline(
    problem: Problem, assignment: Mapping[str, str], robot: str, order: Sequence[str] | None = None
) -> Timeline:
    """Where and when each algorithm runs for a request of `robot`, and the critical path."""
    order = _checked_plan(problem, assignment, order)
    check_name(robot, problem.robots, "robot")
    return RequestTiming(problem, assignment, robot, order).timeline()


def reference_scale(problem: Problem) -> Scale:
    """T0 and M0. The reference ignores limits, `slots` among them, so it needs no order."""
    if "scale" not in problem.memo:
        plan = reference_plan(problem)
        requests = (
            RequestTiming(problem, plan, r, problem.order, waits_for_slots=False)
            for r in problem.robots
        )
        time = math.hypot(*(request.response_time for request in requests))
        used = machine_memory(problem, plan)
        problem.memo["scale"] = Scale.of_reference(time, max(used[r] for r in problem.robots))
    scale: Scale = problem.memo["scale"]
    return scale


def check_host(problem: Problem, name: str, host: str) -> None:
    """Raise ProblemError unless `name` is an algorithm that may and can take `host`."""
    check_name(name, problem.algorithms, "algorithm")
    if host not in problem.hosts_for(name):
        check_name(host, (*problem.machines, REQUESTER), "host")
        algorithm, hosts = problem.algorithms[name], problem.hosts_for(name)
        machine = problem.machines.get(host)
        allowed = algorithm.allows(machine) if machine else algorithm.allows_requester
        cause = "it has no 'runtime' there" if allowed else "'allowed' does not admit it"
        choice = ", ".join(hosts[:8]) + (", ..." if hosts[8:] else "")
        raise ProblemError(f"'{name}' cannot run on '{host}': {cause}; choose from {choice}")


def _checked_plan(
    problem: Problem, assignment: Mapping[str, str], order: Sequence[str] | None
) -> tuple[str, ...]:
    if "plannable" not in problem.memo:
        problem.check_plannable()
        problem.memo["plannable"] = True
    for name, host in assignment.items():
        check_host(problem, name, host)
    for name in problem.algorithms:
        if name not in assignment:
            raise ProblemError(f"the plan gives '{name}' no host; give every algorithm one")
    return _checked_order(problem, order) if order else problem.order


def _checked_order(problem: Problem, order: Sequence[str]) -> tuple[str, ...]:
    for name in order:
        check_name(name, problem.algorithms, "algorithm", ("order",))
    if sorted(order) != sorted(problem.algorithms):
        raise ProblemError("name every algorithm exactly once", ("order",))
    position = {name: index for index, name in enumerate(order)}
    for name in order:
        for earlier in problem.algorithms[name].after:
            if position[earlier] > position[name]:
                raise ProblemError(f"'{name}' needs '{earlier}'; put that first", ("order",))
    return tuple(order)
