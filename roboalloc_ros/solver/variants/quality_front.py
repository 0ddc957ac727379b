"""What quality costs in staleness: the freshest plan for each of some mixes of variants."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.variants import mean_quality
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.result import NamedPlan, Result
from roboalloc_ros.solver.variants.ladder import Picks
from roboalloc_ros.solver.variants.variant_planner import VariantPlanner

_MIXES = 4  # between two stages, so that a quarter of the robots step down at a time


class QualityPoint(NamedTuple):
    """Means over the robots' variants, and over their tasks. `late` counts missed deadlines."""

    quality: float
    staleness: float
    late: int
    plan: Result


def quality_front(problem: Problem, clock: Clock) -> tuple[QualityPoint, ...]:
    """The best quality first, and each later point fresher. Deadlines are no limits here."""
    planner = VariantPlanner(problem)
    limits = planner.limits()
    limits = replace(limits, deadline=np.full(len(limits.deadline), NEVER))
    mixes = list(_mixes(planner.ladder(limits).stages()))
    points, starts = list[QualityPoint](), list[NamedPlan]()
    for done, picks in enumerate(mixes):
        if points and clock.expired:
            break
        plan = planner.with_picks(
            picks, "time", limits, clock.share(1 / (len(mixes) - done)), starts
        )
        if plan.feasible:
            points.append(_point(problem, plan.on_figures_of(problem)))
            starts = [NamedPlan.of(plan)]
    front: list[QualityPoint] = []
    for each in sorted(points, key=lambda x: (-x.quality, x.staleness)):
        if not front or each.staleness < front[-1].staleness:
            front.append(each)
    return tuple(front)


def _mixes(stages: list[Picks]) -> Iterator[Picks]:
    """The stages come first, so that a part of the front is a fair sample."""
    yield from stages
    for better, lesser in pairwise(stages):
        stepping = [each for each in better if better[each] != lesser[each]]
        for count in {len(stepping) * part // _MIXES for part in range(1, _MIXES)} - {0}:
            yield {**better, **{each: lesser[each] for each in stepping[-count:]}}


def _point(problem: Problem, plan: Result) -> QualityPoint:
    figures = [each for robots in plan.tasks.values() for each in robots.values()]
    late = sum(x.deadline is not None and x.response_time > x.deadline for x in figures)
    staleness = statistics.fmean(each.staleness for each in figures)
    return QualityPoint(mean_quality(problem, plan.variants), staleness, late, plan)
