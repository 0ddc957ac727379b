"""A copy that holds state loses it when it moves, so it moves only for a large gain."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Collection, Iterator

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.planning import policy
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Routes, commonest_hosts, exceptions
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.result import FEASIBLE

LARGE_GAIN = 0.4


def with_state_kept(problem: Problem, plan: AssignmentMap, best: Result) -> Result:
    """`best`, less those moves away from `plan` that lose state and save too little."""
    if not (best.feasible and plan.predictions):
        return best
    old = policy.routes_in(problem, plan)
    for name, robots in _copies(problem, plan):
        if all(best.routes[robot][name] == old[robot][name] for robot in robots):
            continue
        # The algorithms around it may have moved for its sake, so they may have to go back too.
        task = problem.planned_tasks[problem.task_names[name]]
        ways = (_moved_back(best.routes, old, robots, x) for x in ([name], task.algorithms))
        staying = min(_scored(problem, best, ways), key=lambda way: way.value, default=None)
        if staying and not policy.wins(problem, staying, best, 1 / (1 - LARGE_GAIN)):
            figures = {f.name: getattr(staying, f.name) for f in dataclasses.fields(staying)}
            del figures["violations"]
            best = dataclasses.replace(best, status=FEASIBLE, **figures)
    return best


def _copies(problem: Problem, plan: AssignmentMap) -> Iterator[tuple[str, Collection[str]]]:
    """Each algorithm that holds state, with each set of robots that can only move together."""
    served = {each.robot for each in plan.predictions}
    for name, algorithm in problem.algorithms.items():
        users = problem.users_of(name) if algorithm.holds_state and name in plan.hosts else ()
        if problem.queueing and not algorithm.has_one_host:
            yield from ((name, [robot]) for robot in users if robot in served)
        elif served.intersection(users):
            yield name, users


def _moved_back(
    new: Routes, old: Routes, robots: Collection[str], names: Collection[str]
) -> Routes:
    def back(robot: str) -> dict[str, str]:
        return {n: old[robot][n] if n in names else host for n, host in new[robot].items()}

    return {**new, **{robot: back(robot) for robot in robots}}


def _scored(problem: Problem, best: Result, ways: Iterator[Routes]) -> Iterator[Evaluation]:
    """Those that are still to be had, and keep every limit."""
    for routes in ways:
        hosts = commonest_hosts(routes, best.assignment)
        with contextlib.suppress(ProblemError):
            scored = evaluate(problem, hosts, best.order, routes=exceptions(hosts, routes) or None)
            if scored.feasible:
                yield scored
