"""The questions that the solver answers: the best plan, the baselines, and robot sizing."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.costs.limits import ROUNDING
from roboalloc_ros.model.evaluation import check_host
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import Variants
from roboalloc_ros.model.pins import check_robot_pins
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.rules.accelerator_rules import check_chosen_variants
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.result import UNKNOWN, NamedPlan, Progress, Result
from roboalloc_ros.solver.load_planner import LOAD_BASELINES, LoadPlanner
from roboalloc_ros.solver.planner import NO_TIME, Planner
from roboalloc_ros.solver.variants.variant_planner import VariantPlanner

BASELINES = ("all-local", "all-cloud", "heft", "li")
METHODS = ("exact", *BASELINES)
_SHARE_FOR_BASELINES = 0.6


AnyPlanner = Planner | LoadPlanner | VariantPlanner


def planner_for(
    problem: Problem, variants: Variants | None = None, headroom: float = 0.0
) -> AnyPlanner:
    check_robot_pins(problem)
    if problem.has_variants:
        return VariantPlanner(problem, variants, headroom)
    return Planner(problem) if problem.fits_the_paper else LoadPlanner(problem)


def methods_for(problem: Problem) -> tuple[str, ...]:
    return (*METHODS, *LOAD_BASELINES) if problem.is_under_load else METHODS


def solve(
    problem: Problem,
    *,
    objective: str | None = None,
    method: str = "exact",
    time_limit: float | None = None,
    start: Mapping[str, str] | Result | None = None,
    pins: Mapping[str, str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    least_gain: float = 0.0,
    variants: Variants | None = None,
    headroom: float = 0.0,
) -> Result:
    """The best plan, or the best found by the time limit or until `should_stop()` is true.

    The search begins from `start` (by default `problem.plan`), repaired if need be, and keeps it
    unless another plan is better. `pins` hold algorithms to hosts and leave T0 and M0 as they are.
    A robot's own `pins`, in the problem, go before them.
    With `queueing`, a robot leaves its hosts only to save more than `least_gain` of its time.

    Robots are held to the `variants`, if those are given. Otherwise each gets the best that keeps
    its deadline and serves its demand, even if runs take longer by the share `headroom`.
    """
    clock, objective = Clock(time_limit, should_stop), _objective(problem, objective)
    if method in LOAD_BASELINES and not problem.is_under_load:
        raise ProblemError(f"the method '{method}' needs 'queueing: true' in the problem")
    check_name(method, methods_for(problem), "method")
    if not 0 <= least_gain < math.inf:
        raise ProblemError(f"the least gain is {least_gain}; give a share of 0 or more")
    for name, host in (pins or {}).items():
        check_host(problem, name, host)
    if not 0 <= headroom < math.inf:
        raise ProblemError(f"the headroom is {headroom}; give a share of 0 or more")
    check_chosen_variants(variants, problem.algorithms)
    planner = planner_for(problem, variants, headroom)
    limits = planner.limits(pins)
    if method != "exact":
        return planner.baseline(method, objective, limits, clock).on_figures_of(problem)
    starts = [NamedPlan.in_force(problem)]
    if start is not None:
        starts = [NamedPlan.of(start) if isinstance(start, Result) else NamedPlan(start)]
    if isinstance(planner, LoadPlanner | VariantPlanner):
        best = planner.exact(objective, limits, clock, starts, progress, least_gain)
    else:
        best = planner.exact(objective, limits, clock, starts, progress)
    return best.on_figures_of(problem)


def compare(
    problem: Problem,
    *,
    objective: str | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> tuple[Result, ...]:
    """A result for each of METHODS, in that order, all scored by one model.

    With `queueing`, the best single host and round robin over the servers follow.
    The time limit is for all together. The exact search starts from the baselines' plans.
    """
    clock, objective = Clock(time_limit, should_stop), _objective(problem, objective)
    planner = planner_for(problem)
    baselines = score_baselines(planner, objective, clock.share(_SHARE_FOR_BASELINES))
    starts = [NamedPlan.in_force(problem), *map(NamedPlan.of, baselines)]
    best = planner.exact(objective, planner.limits(), clock.share(1), starts, progress)
    return tuple(each.on_figures_of(problem) for each in (best, *baselines))


def score_baselines(planner: AnyPlanner, objective: str, clock: Clock) -> list[Result]:
    """Most end early, so each may take half of the time that is left."""
    limits, results = planner.limits(), []
    for method in methods_for(planner.problem)[1:]:
        if clock.is_overdue:
            results.append(Result(UNKNOWN, objective, method, reason=NO_TIME))
        else:
            results.append(planner.baseline(method, objective, limits, clock.share(0.5)))
    return results


def size(
    problem: Problem,
    response_time: float,
    *,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """The plan of least robot memory in which no task waits longer than `response_time`.

    The robots' own `memory` is what is being asked for, so it is no limit here. All others stand.
    """
    clock = Clock(time_limit, should_stop)
    if not 0 <= response_time < math.inf:
        raise ProblemError(f"the response time is {response_time}; give 0 seconds or more")
    planner = planner_for(problem)
    limits, is_robot = planner.limits(), [each.is_robot for each in problem.machines.values()]
    limits = replace(
        limits,
        memory=np.where(is_robot, math.inf, limits.memory),
        deadline=np.minimum(limits.deadline, response_time * (1 + ROUNDING)),
    )
    best = planner.exact("memory", limits, clock, [NamedPlan.in_force(problem)], progress)
    return best.on_figures_of(problem)


def _objective(problem: Problem, objective: str | None) -> str:
    check_name(objective or problem.objective, OBJECTIVES, "objective")
    return objective or problem.objective
