"""A copy that holds state moves only if the gain outweighs its pause, or the loss of the state."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Collection, Iterable, Iterator

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.planning import policy
from roboalloc_ros.fleet.allocation.planning.state_copies import MoveCost, StateCopies, StateCopy
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Routes, commonest_hosts, exceptions
from roboalloc_ros.model.units import format_seconds, rounded
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.result import FEASIBLE

LARGE_GAIN = 0.4
"""What a loss of state or messages must save: well beyond what noise in the figures can feign."""
HORIZON_SECONDS = 60.0
"""A move must win back its pause within this time, after which a robot may be somewhere else."""


def with_state_kept(problem: Problem, copies: StateCopies, best: Result) -> Result:
    """`best`, less those moves of state that save too little."""
    for copy in copies if best.feasible else ():
        if (cost := copies.cost_of(copy, best.routes)) is None:
            continue
        # The algorithms around it may have moved for its sake, so they may have to go back too.
        task = problem.planned_tasks[problem.task_names[copy.name]]
        groups = dict.fromkeys(((copy.name,), task.algorithms))
        ways = (_moved_back(best.routes, copies.routes, copy, names) for names in groups)
        staying = min(_scored(problem, best, ways), key=lambda way: way.value, default=None)
        if staying and not _is_worth(problem, staying, best, cost):
            figures = {f.name: getattr(staying, f.name) for f in dataclasses.fields(staying)}
            del figures["violations"]
            best = dataclasses.replace(best, status=FEASIBLE, **figures)
    return best


def fates(copies: StateCopies, routes: Routes) -> Iterator[str]:
    """What becomes of each state that these routes move, in words."""
    alike: dict[tuple[str, str], list[str]] = {}
    for copy in copies:
        if cost := copies.cost_of(copy, routes):
            alike.setdefault((copy.name, _fate(cost)), []).extend(copy.robots)
    for (name, fate), robots in alike.items():
        whose = "" if len(robots) == len(routes) else f" for {some_names(robots)}"
        yield f"the state of {name}{whose} {fate}"


def _is_worth(problem: Problem, staying: Evaluation, best: Result, cost: MoveCost) -> bool:
    terms = problem, staying, best, 1 / (1 - _gain_needed(cost))
    return policy.wins(*terms) and policy.saves_much(*terms)


def _gain_needed(cost: MoveCost) -> float:
    return LARGE_GAIN if cost.overflows else min(cost.pause / HORIZON_SECONDS, LARGE_GAIN)


def _fate(cost: MoveCost) -> str:
    if cost.pause == math.inf:
        return "is lost"
    words = f"goes along, with a pause of about {format_seconds(rounded(cost.pause, 2))}"
    return f"{words}, which overflows its buffer" if cost.overflows else words


def _moved_back(new: Routes, old: Routes, copy: StateCopy, names: Collection[str]) -> Routes:
    """What has had no host so far joins the state."""

    def back(robot: str) -> dict[str, str]:
        before = {**old[robot], copy.name: copy.host}
        return {n: before.get(n, copy.host) if n in names else h for n, h in new[robot].items()}

    return {**new, **{robot: back(robot) for robot in copy.robots}}


def _scored(problem: Problem, best: Result, ways: Iterable[Routes]) -> Iterator[Evaluation]:
    """Those that are still to be had, and keep every limit."""
    for routes in ways:
        hosts = commonest_hosts(routes, best.assignment)
        with contextlib.suppress(ProblemError):
            scored = evaluate(problem, hosts, best.order, routes=exceptions(hosts, routes) or None)
            if scored.feasible:
                yield scored
