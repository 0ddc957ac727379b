"""A plan's figures, as `evaluate` gives them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from roboalloc_ros.model.parts import Share, Shares, Variants
from roboalloc_ros.model.queueing.loads import Load
from roboalloc_ros.model.routes import Routes, Staffing


@dataclass(frozen=True)
class TaskFigures:
    """One task of one robot under a plan. `demand` and `rate` are requests a second.

    The robot asks for `demand`, which is 0 if it has no rate, and is served `rate`. `importance`
    is its task's exponent in T. Near this plan, T is the norm of each `weight` x `cost`.
    One that `sets_own_pace` counts messages, and those that wait are in flight. Where its frames
    are dealt, `shares` has all its routes, and `route` is that with the largest share.
    """

    demand: float
    rate: float
    response_time: float
    in_flight: int
    route: Mapping[str, str]
    deadline: float | None = None
    priority: int = 0
    expires: float | None = None
    importance: float = 1.0
    weight: float = 1.0
    sets_own_pace: bool = False
    staleness: float = math.inf
    p95: float = math.inf
    shares: tuple[Share, ...] = ()
    counts_staleness: bool = False

    @property
    def cost(self) -> float:
        """What T is made of: its staleness under `freshness`, and else its response time."""
        return self.staleness if self.counts_staleness else self.response_time

    def to_json(self) -> dict[str, Any]:
        strict = {"response_time": finite(self.response_time), "route": dict(self.route)}
        fresh = {"staleness": finite(self.staleness), "p95": finite(self.p95)}
        fields = {name: x for name, x in vars(self).items() if name != "counts_staleness"}
        return fields | strict | fresh | {"shares": _shares_json(self.shares)}


ByTask = Mapping[str, Mapping[str, TaskFigures]]
"""By task, the most urgent first, then by robot. A robot that needs none of a task is absent."""


@dataclass(frozen=True)
class Evaluation:
    """A plan's figures, in seconds and bytes. `violations` has a sentence for each broken limit.

    `assignment` has the host that serves the most robots, and `routes` each robot's own. `tasks`
    has the figures of each task of each robot. By robot, `response_times` has its slowest task,
    and `rates` and `in_flight` its most urgent one. `in_flight`, `staffing` and `loads`, of which
    the fullest comes first, are filled only under load. Those two name a lesser variant such as
    `detect (small)`, and `variants` has each robot's.
    """

    assignment: Mapping[str, str]
    order: tuple[str, ...]
    objective: str
    value: float
    time: float
    memory: float
    response_times: Mapping[str, float]
    machine_memory: Mapping[str, float]
    violations: tuple[str, ...]
    routes: Routes = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    in_flight: Mapping[str, int] = field(default_factory=dict)
    staffing: Staffing = field(default_factory=dict)
    loads: tuple[Load, ...] = ()
    tasks: ByTask = field(default_factory=dict)
    variants: Variants = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def staleness(self) -> dict[str, float]:
        return staleness_in(self.tasks)

    @property
    def shares(self) -> Shares:
        return shares_in(self.tasks)

    def to_json(self) -> dict[str, Any]:
        """Strict JSON: a time that is infinite, for want of a route, is null."""
        return {
            "status": "feasible" if self.feasible else "infeasible",
            "objective": self.objective,
            "value": finite(self.value),
            **plan_json(self),
            "violations": list(self.violations),
        }


def staleness_in(tasks: ByTask) -> dict[str, float]:
    """By robot: that of its stalest task."""
    found: dict[str, float] = {}
    for robots in tasks.values():
        for robot, figures in robots.items():
            found[robot] = max(found.get(robot, 0.0), figures.staleness)
    return found


def shares_in(tasks: ByTask) -> Shares:
    dealt = {t: {r: x.shares for r, x in robots.items() if x.shares} for t, robots in tasks.items()}
    return {task: robots for task, robots in dealt.items() if robots}


def _shares_json(shares: tuple[Share, ...]) -> list[dict[str, Any]]:
    return [{"route": dict(each.route), "share": each.share} for each in shares]


def plan_json(plan: Any) -> dict[str, Any]:
    """The fields that an Evaluation and a solver's Result share."""
    return {
        "tasks": {
            task: {robot: figures.to_json() for robot, figures in robots.items()}
            for task, robots in plan.tasks.items()
        },
        "time": finite(plan.time),
        "memory": finite(plan.memory),
        "assignment": dict(plan.assignment),
        "order": list(plan.order),
        "response_times": {robot: finite(t) for robot, t in plan.response_times.items()},
        "staleness": {robot: finite(t) for robot, t in plan.staleness.items()},
        "shares": {
            task: {robot: _shares_json(shares) for robot, shares in robots.items()}
            for task, robots in plan.shares.items()
        },
        "machine_memory": dict(plan.machine_memory),
        "routes": {robot: dict(route) for robot, route in plan.routes.items()},
        "variants": {robot: dict(own) for robot, own in plan.variants.items()},
        "rates": dict(plan.rates),
        "in_flight": dict(plan.in_flight),
        "staffing": {name: dict(counts) for name, counts in plan.staffing.items()},
        "loads": [dict(vars(load)) for load in plan.loads],
    }


def finite(figure: float | None) -> float | None:
    return figure if figure is not None and math.isfinite(figure) else None
