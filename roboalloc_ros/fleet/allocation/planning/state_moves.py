"""The rule for moving, for each copy that holds state. Its cost is a pause, or a loss."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Collection, Iterable, Iterator, Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.planning.gains import Gain
from roboalloc_ros.fleet.allocation.planning.hysteresis import LOSS_SECONDS, pays
from roboalloc_ros.fleet.allocation.planning.state_copies import MoveCost, StateCopies, StateCopy
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.parts import Share, Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Routes, commonest_hosts, exceptions
from roboalloc_ros.model.units import format_seconds, rounded
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.result import FEASIBLE


def with_state_kept(problem: Problem, copies: StateCopies, best: Result) -> Result:
    """`best`, less those moves of state that save too little."""
    for copy in copies if best.feasible else ():
        if (cost := copies.cost_of(copy, best.routes)) is None:
            continue
        # The algorithms around it may have moved for its sake, so they may have to go back too.
        task = problem.planned_tasks[problem.task_names[copy.name]]
        groups = dict.fromkeys(((copy.name,), task.algorithms))
        ways = (_moved_back(best, copies, copy, names) for names in groups)
        staying = min(_scored(problem, best, ways), key=lambda way: way.value, default=None)
        if staying and not pays(Gain(problem, staying, best), _seconds(cost)):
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


def dearest_move(copies: StateCopies, routes: Routes) -> float:
    """The highest cost among the moves of state that these routes make."""
    costs = (copies.cost_of(copy, routes) for copy in copies)
    return max((_seconds(cost) for cost in costs if cost), default=0.0)


def _seconds(cost: MoveCost) -> float:
    return LOSS_SECONDS if cost.overflows else min(cost.pause, LOSS_SECONDS)


def _fate(cost: MoveCost) -> str:
    if cost.pause == math.inf:
        return "is lost"
    words = f"goes along, with a pause of about {format_seconds(rounded(cost.pause, 2))}"
    return f"{words}, which overflows its buffer" if cost.overflows else words


def _moved_back(
    best: Result, copies: StateCopies, copy: StateCopy, names: Collection[str]
) -> tuple[Routes, Shares]:
    """What has had no host so far joins the state. Its task is dealt as far as it stays so."""
    new = best.routes

    def back(robot: str, route: Mapping[str, str]) -> dict[str, str]:
        before = {**copies.routes[robot], copy.name: copy.host}
        if robot not in copy.robots:
            return dict(route)
        return {n: before.get(n, copy.host) if n in names else h for n, h in route.items()}

    shares: dict[str, dict[str, tuple[Share, ...]]] = {}
    for task, robots in best.shares.items():
        for robot, dealt in robots.items():
            ways = tuple(Share(back(robot, each.route), each.share) for each in dealt)
            if len({frozenset(each.route.items()) for each in ways}) == len(ways):
                shares.setdefault(task, {})[robot] = ways
    return {robot: back(robot, route) for robot, route in new.items()}, shares


def _scored(
    problem: Problem, best: Result, ways: Iterable[tuple[Routes, Shares]]
) -> Iterator[Evaluation]:
    """Those that are still to be had, and keep every limit."""
    for routes, shares in ways:
        hosts = commonest_hosts(routes, best.assignment)
        own = exceptions(hosts, routes) or None
        with contextlib.suppress(ProblemError):
            scored = evaluate(problem, hosts, best.order, routes=own, shares=shares)
            if scored.feasible:
                yield scored
