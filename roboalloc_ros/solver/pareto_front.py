"""The Pareto front of T and M: the fastest plan under each cap on robot memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roboalloc_ros.model.costs.objectives import Scale
from roboalloc_ros.model.guesses import guesses_in
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.solver.api import AnyPlanner, planner_for
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.ranking import TOLERANCE
from roboalloc_ros.solver.core.result import NamedPlan, Result
from roboalloc_ros.solver.variants.quality_front import QualityPoint, quality_front

_SHARE_A_POINT, _SHARE_FOR_QUALITIES = 0.3, 0.5
_JUST_UNDER = 1 - 10 * TOLERANCE


@dataclass(frozen=True)
class Front:
    """Plans of which none is both as fast and as small as another, fastest first.

    Each point is a result for `time` under a cap on M, so `optimal` there means that no plan with
    as little memory is faster. `complete` means that all are, and that none is missing. `scale`
    holds T0 and M0. With no points, `reason` says why.

    With variants, all points have those that `solve` would choose, and `qualities` has others.
    """

    points: tuple[Result, ...]
    complete: bool
    scale: Scale
    solve_seconds: float
    reason: str = ""
    qualities: tuple[QualityPoint, ...] = ()

    @property
    def balanced(self) -> Result | None:
        """The point nearest to the origin."""
        return min(self.points, key=lambda p: self.scale.distance(p.time, p.memory), default=None)

    def to_json(self) -> dict[str, Any]:
        return {
            "complete": self.complete,
            "solve_seconds": self.solve_seconds,
            "reason": self.reason,
            "points": [
                {**point.to_json(), "balanced": self.scale.distance(point.time, point.memory)}
                for point in self.points
            ],
            "qualities": [
                x.plan.to_json()
                | {"quality": x.quality, "mean_staleness": x.staleness, "late": x.late}
                for x in self.qualities
            ],
        }


def pareto(
    problem: Problem,
    time_limit: float | None = None,
    *,
    should_stop: Callable[[], bool] | None = None,
    progress: Callable[[int], None] = lambda points: None,
) -> Front:
    """The front. Its ends come first and then its widest gaps, so a part of it is a fair sample.

    `progress` is told how many points there are so far.
    """
    clock, qualities, held = Clock(time_limit, should_stop), tuple[QualityPoint, ...](), None
    if problem.has_variants:
        qualities = quality_front(problem, clock.share(_SHARE_FOR_QUALITIES))
        chooser = planner_for(problem)
        held = chooser.exact("time", chooser.limits(), clock.share(_SHARE_A_POINT)).variants
    front = replace(_front(planner_for(problem, held), clock, progress), qualities=qualities)
    points = tuple(point.on_figures_of(problem) for point in front.points)
    is_guessed = guesses_in(problem) or any(point.guesses for point in points)
    return replace(front, points=points, complete=front.complete and not is_guessed)


def _front(planner: AnyPlanner, clock: Clock, progress: Callable[[int], None]) -> Front:
    limits, scale = planner.limits(), planner.scale()
    starts = [NamedPlan.in_force(planner.problem)]
    fastest = planner.exact("time", limits, clock.share(_SHARE_A_POINT), starts)
    if fastest.status == "unknown" and clock.remaining < math.inf and not clock.expired:
        fastest = planner.exact("time", limits, clock.share(1), starts)
    if not fastest.feasible:
        return Front((), fastest.status == "infeasible", scale, clock.seconds, fastest.reason)
    if clock.expired:
        return Front((fastest,), False, scale, clock.seconds)
    sweep = _Sweep(planner, clock, fastest)
    smallest = planner.exact("memory", limits, clock.share(_SHARE_A_POINT), [NamedPlan.of(fastest)])
    sweep.fill(smallest, progress)
    return Front(_undominated(sweep.points), sweep.complete, scale, clock.seconds)


class _Sweep:
    """Fills in the front between its ends, by solving for time under many memory caps."""

    def __init__(self, planner: AnyPlanner, clock: Clock, fastest: Result) -> None:
        self._planner = planner
        self._clock = clock
        self.points = [fastest]
        self.complete = fastest.status == "optimal"

    def fill(self, smallest: Result, progress: Callable[[int], None]) -> None:
        """A gap is the caps between two figures, both left out, and whether to halve it."""
        top = self.points[0].memory
        if not smallest.feasible:
            self.complete = False
            return
        self.complete &= smallest.status == "optimal"
        self.points.append(
            replace(smallest, status="feasible", objective="time", value=smallest.time, bound=0.0)
        )
        if self._clock.expired:
            self.complete = False
            return
        self._fastest_within(smallest.memory / _JUST_UNDER)
        gaps = _widest_last([(smallest.memory / _JUST_UNDER, top, True)])
        while gaps:
            if self._clock.expired:
                self.complete = False
                return
            progress(len(_undominated(self.points)))
            low, high, halve = gaps.pop()
            cap = (low + high) / 2 if halve else high * _JUST_UNDER
            found = self._fastest_within(cap)
            # Halving alone would never reach a gap's top, so an empty half is followed by the top.
            gaps = _widest_last([*gaps, (low, found, True), (cap, high, found > low)])

    def _fastest_within(self, cap: float) -> float:
        """Add that plan, and return its M."""
        planner, limits = self._planner, self._planner.limits()
        is_robot = [machine.is_robot for machine in planner.problem.machines.values()]
        limits = replace(
            limits, memory=np.minimum(limits.memory, np.where(is_robot, cap, math.inf))
        )
        known = min((p for p in self.points if p.memory <= cap), key=lambda p: (p.time, p.memory))
        clock = self._clock.share(_SHARE_A_POINT)
        result = planner.exact("time", limits, clock, [NamedPlan.of(known)])
        self.complete &= result.status == "optimal"
        if result.feasible:
            self.points.append(result)
        return min(result.memory, cap)


def _widest_last(gaps: list[tuple[float, float, bool]]) -> list[tuple[float, float, bool]]:
    """Those gaps that are wide enough to hold a point."""
    still_open = [(low, high, halve) for low, high, halve in gaps if low < high * _JUST_UNDER]
    return sorted(still_open, key=lambda gap: gap[1] - gap[0])


def _undominated(points: list[Result]) -> tuple[Result, ...]:
    front: list[Result] = []
    for point in sorted(points, key=lambda p: (p.memory, p.time, -p.bound)):
        if not front or point.time < front[-1].time * _JUST_UNDER:
            if front and front[-1].memory > point.memory * _JUST_UNDER:
                front.pop()
            front.append(point)
        elif point.status == "optimal":
            front[-1] = replace(front[-1], status="optimal", bound=front[-1].value)
    return tuple(reversed(front))
