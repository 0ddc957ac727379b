"""The questions that the solver answers: the best plan, the baselines, and robot sizing."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import check_host
from roboalloc_ros.model.limits import ROUNDING
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.result import UNKNOWN, Progress, Result
from roboalloc_ros.solver.planner import NO_TIME, Planner

BASELINES = ("all-local", "all-cloud", "heft", "li")
METHODS = ("exact", *BASELINES)


def solve(
    problem: Problem,
    *,
    objective: str | None = None,
    method: str = "exact",
    time_limit: float | None = None,
    start: Mapping[str, str] | None = None,
    pins: Mapping[str, str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """The best plan, or the best found by the time limit or until `should_stop()` is true.

    The search begins from `start` (by default `problem.plan`), repaired if need be, and keeps it
    unless another plan is better. `pins` hold algorithms to hosts and leave T0 and M0 as they are.
    """
    clock, objective = Clock(time_limit, should_stop), _objective(problem, objective)
    check_name(method, METHODS, "method")
    for name, host in (pins or {}).items():
        check_host(problem, name, host)
    try:
        planner = Planner(problem, clock)
    except OutOfTimeError:
        return _no_time(objective, method, clock)
    limits = planner.instance.limits(pins)
    if method != "exact":
        return planner.baseline(method, objective, limits, clock)
    starts = [problem.plan if start is None else start]
    return planner.exact(objective, limits, clock, starts, progress)


def compare(
    problem: Problem,
    *,
    objective: str | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> tuple[Result, ...]:
    """A result for each of METHODS, in that order, all scored by one model.

    The time limit is for all together. The exact search starts from the baselines' plans.
    """
    clock, objective = Clock(time_limit, should_stop), _objective(problem, objective)
    try:
        planner = Planner(problem, clock)
    except OutOfTimeError:
        return tuple(_no_time(objective, method, clock) for method in METHODS)
    limits = planner.instance.limits()
    baselines = [planner.baseline(name, objective, limits, clock.share(0.4)) for name in BASELINES]
    starts = [problem.plan, *(result.assignment for result in baselines)]
    return planner.exact(objective, limits, clock.share(1), starts, progress), *baselines


def size(
    problem: Problem,
    response_time: float,
    *,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """The plan of least robot memory in which no robot waits longer than `response_time`.

    The robots' own `memory` is what is being asked for, so it is no limit here. All others stand.
    """
    clock = Clock(time_limit, should_stop)
    if not 0 <= response_time < math.inf:
        raise ProblemError(f"the response time is {response_time}; give 0 seconds or more")
    try:
        planner = Planner(problem, clock)
    except OutOfTimeError:
        return _no_time("memory", "exact", clock)
    limits = planner.instance.limits()
    limits = replace(
        limits,
        memory=np.where(planner.instance.is_robot, math.inf, limits.memory),
        deadline=np.minimum(limits.deadline, response_time * (1 + ROUNDING)),
    )
    return planner.exact("memory", limits, clock, [problem.plan], progress)


def _objective(problem: Problem, objective: str | None) -> str:
    check_name(objective or problem.objective, OBJECTIVES, "objective")
    return objective or problem.objective


def _no_time(objective: str, method: str, clock: Clock) -> Result:
    return Result(UNKNOWN, objective, method, solve_seconds=clock.seconds, reason=NO_TIME)
