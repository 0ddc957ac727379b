"""What a solve reports, while it runs and when it ends. Figures are seconds and bytes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from roboalloc_ros.model.figures import (
    ByTask,
    Evaluation,
    finite,
    plan_json,
    shares_in,
    staleness_in,
)
from roboalloc_ros.model.guesses import guess_note, guesses_in
from roboalloc_ros.model.parts import Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.loads import Load
from roboalloc_ros.model.routes import Routes, Staffing

OPTIMAL = "optimal"
FEASIBLE = "feasible"
INFEASIBLE = "infeasible"
UNKNOWN = "unknown"


def relative_gap(value: float, bound: float) -> float:
    """The share of `value` that a better plan could still save; infinite with no plan."""
    if not math.isfinite(value):
        return math.inf
    return max(0.0, (value - bound) / value) if value > 0 else 0.0


class NamedPlan(NamedTuple):
    """A plan from which a search starts. Its hosts may be gone, and algorithms may be missing."""

    assignment: Mapping[str, str]
    routes: Routes | None = None
    staffing: Staffing | None = None
    shares: Shares | None = None
    variants: Variants | None = None

    @classmethod
    def of(cls, plan: Result | Evaluation) -> NamedPlan:
        return cls(plan.assignment, plan.routes, plan.staffing, plan.shares, plan.variants)

    @classmethod
    def in_force(cls, problem: Problem) -> NamedPlan:
        return cls(
            problem.plan or {}, problem.routes, problem.staffing, problem.shares, problem.variants
        )


@dataclass(frozen=True)
class Progress:
    """A search so far. `value` is infinite until there is a plan."""

    seconds: float
    nodes: int
    value: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)


@dataclass(frozen=True)
class Result:
    """The outcome of a solve. No plan has a value below `bound`.

    With no plan (`infeasible`, `unknown`) `reason` says why, the mappings are empty and the figures
    infinite. A baseline whose plan breaks a limit is `infeasible` too, but keeps its plan; so does
    a search with `queueing`, which keeps the plan that came closest. The plan's fields are those
    of an Evaluation. `notes` say what the user could change to get a better plan. With any
    `guesses` among the problem's figures, it is never `optimal`.
    """

    status: str
    objective: str
    method: str = "exact"
    value: float = math.inf
    bound: float = 0.0
    solve_seconds: float = 0.0
    nodes: int = 0
    time: float = math.inf
    memory: float = math.inf
    assignment: Mapping[str, str] = field(default_factory=dict)
    order: tuple[str, ...] = ()
    response_times: Mapping[str, float] = field(default_factory=dict)
    machine_memory: Mapping[str, float] = field(default_factory=dict)
    reason: str = ""
    routes: Routes = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    in_flight: Mapping[str, int] = field(default_factory=dict)
    staffing: Staffing = field(default_factory=dict)
    loads: tuple[Load, ...] = ()
    notes: tuple[str, ...] = ()
    tasks: ByTask = field(default_factory=dict)
    guesses: tuple[str, ...] = ()
    variants: Variants = field(default_factory=dict)

    def on_figures_of(self, problem: Problem) -> Result:
        """With its guesses named. A proof that rests on them is none."""
        if not (guesses := guesses_in(problem, self.tasks)):
            return self
        status = FEASIBLE if self.status == OPTIMAL else self.status
        return replace(self, status=status, guesses=guesses)

    @property
    def feasible(self) -> bool:
        """Whether it holds a plan that keeps every limit."""
        return self.status in (OPTIMAL, FEASIBLE)

    @property
    def staleness(self) -> dict[str, float]:
        return staleness_in(self.tasks)

    @property
    def shares(self) -> Shares:
        return shares_in(self.tasks)

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound) if self.feasible else math.inf

    def to_json(self) -> dict[str, Any]:
        """Strict JSON: what is infinite is null."""
        return {
            "status": self.status,
            "objective": self.objective,
            "method": self.method,
            "value": finite(self.value),
            "bound": finite(self.bound),
            "gap": finite(self.gap),
            "solve_seconds": self.solve_seconds,
            "nodes": self.nodes,
            **plan_json(self),
            "reason": self.reason,
            "notes": [*self.notes, *filter(None, [guess_note(self.guesses)])],
            "guesses": list(self.guesses),
        }
