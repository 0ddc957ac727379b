"""The map in force on the latest figures, and what has happened to the fleet since it was made."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.wire.dealt_routes import dealt_hosts
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.evaluation import Evaluation, check_own_host, evaluate
from roboalloc_ros.model.parts import Share, Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.model.routes import Routes, Staffing, machine_of

Value = TypeVar("Value")

# A camera whose rate changes by this factor has the allocator solve again at once.
_NEW_DEMAND = 1.25


def routes_in(problem: Problem, plan: AssignmentMap) -> Routes:
    """The map's routes for this problem's robots. One that it does not know takes the usual."""
    routes, usual = plan.routes, plan.hosts
    return {robot: only_known(problem, routes.get(robot, usual)) for robot in problem.robots}


def only_known(problem: Problem, by_algorithm: Mapping[str, Value]) -> dict[str, Value]:
    """Without the algorithms of tasks that are left out of this problem."""
    return {name: each for name, each in by_algorithm.items() if name in problem.algorithms}


def known_shares(problem: Problem, shares: Shares | None) -> Shares | None:
    """Only those of tasks that have frames to deal in this problem, and may still deal them."""
    kept: dict[str, dict[str, tuple[Share, ...]]] = {}
    for each in robot_tasks(problem) if shares else ():
        dealt = (shares or {}).get(each.task.name, {}).get(each.robot)
        is_whole = dealt and dealt[0].route.keys() <= set(each.task.algorithms)
        if dealt and is_whole and each.rate and not _dealt_state(problem, dealt):
            kept.setdefault(each.task.name, {})[each.robot] = dealt
    return kept or None


def known_variants(problem: Problem, variants: Variants | None) -> Variants | None:
    """Only those of this problem's robots that it still has."""

    def is_known(name: str, variant: str) -> bool:
        return name in problem.algorithms and variant in problem.algorithms[name].variants

    own = ((robot, x) for robot, x in (variants or {}).items() if robot in problem.robots)
    kept = {robot: {n: v for n, v in x.items() if is_known(n, v)} for robot, x in own}
    return {robot: each for robot, each in kept.items() if each} or None


def _dealt_state(problem: Problem, dealt: Sequence[Share]) -> list[str]:
    """That an algorithm is a class, and so may keep state, can come to light after the plan."""
    names = (n for n, x in problem.algorithms.items() if n in dealt[0].route and not x.may_be_dealt)
    return [name for name in names if len({each.route[name] for each in dealt}) > 1]


def with_newcomers_free(problem: Problem, plan: AssignmentMap) -> Problem:
    """For a solve: robots that the map does not know start on a host that is gone.

    So they take whatever place is best, and no robot that is being served moves in their stead.
    """
    newcomers = set(problem.robots).difference(each.robot for each in plan.predictions)
    if not (problem.queueing and plan.predictions and newcomers):
        return problem
    nowhere = dict.fromkeys(problem.algorithms, "no machine at all")
    return replace(problem, routes={**(problem.routes or {}), **dict.fromkeys(newcomers, nowhere)})


def score(
    problem: Problem,
    plan: AssignmentMap,
    staffing: Staffing | None = None,
    shares: Shares | None = None,
    variants: Variants | None = None,
) -> Evaluation | None:
    """The map on this problem's figures; None if one of its hosts is no longer to be had."""
    routes, shares = routes_in(problem, plan), known_shares(problem, shares)
    try:
        return evaluate(
            problem,
            plan.hosts,
            tuple(plan.hosts),
            routes=routes,
            staffing=staffing,
            shares=shares,
            variants=known_variants(problem, variants),
        )
    except ProblemError:
        return None


def fleet_change(problem: Problem, planned_for: Problem | None, plan: AssignmentMap) -> str:
    """What has happened to the fleet since the map was made, if anything."""
    if planned_for is None:
        return "first plan"
    now, then = problem.machines.keys(), planned_for.machines.keys()
    changes = ((then - now, "left"), (now - then, "joined"))
    if told := [f"{some_names(names)} {verb}" for names, verb in changes if names]:
        return "; ".join(told)
    if lacking := problem.algorithms.keys() - plan.hosts.keys():
        return f"{some_names(lacking)} can run now"
    if gone := plan.hosts.keys() - problem.algorithms.keys():
        return f"{some_names(gone)} can no longer run"
    shares = planned_for.shares
    unfit = _unfit_host(problem, plan, shares) or _unfit_variant(
        problem, plan, planned_for.variants
    )
    return unfit or _split_state(problem, plan, shares)


def _unfit_variant(problem: Problem, plan: AssignmentMap, variants: Variants | None) -> str:
    for robot, route in routes_in(problem, plan).items() if problem.has_variants else ():
        for name in (x for x in problem.needed_by(robot) if problem.algorithms[x].variants):
            variant = (variants or {}).get(robot, {}).get(name, "")
            if variant not in problem.algorithms[name].variants:
                return f"{name} has other variants now"
            runnable = problem.algorithms[name].runnable(variant)
            machine = problem.machines[machine_of(route[name], robot)]
            if not runnable.may_serve_on(machine) or runnable.runtime_on(machine) is None:
                return f"{name} ({variant}) can no longer run on {machine.name}"
    return ""


def _unfit_host(problem: Problem, plan: AssignmentMap, shares: Shares | None) -> str:
    steps = [(r, *step) for r, route in routes_in(problem, plan).items() for step in route.items()]
    for robot, name, host in (*steps, *dealt_hosts(known_shares(problem, shares))):
        if not _can_host(problem, name, host, robot):
            return f"{name} can no longer run on {host}"
        pin = (problem.machines[robot].pins or {}).get(name, host)
        if machine_of(pin, robot) != machine_of(host, robot):
            return f"{name} can run on {pin} again, where {robot} is pinned"
    return ""


def _split_state(problem: Problem, plan: AssignmentMap, shares: Shares | None) -> str:
    for dealt in (each for robots in (shares or {}).values() for each in robots.values()):
        if names := _dealt_state(problem, dealt):
            return f"{some_names(names)} may keep state, and must not be dealt"
    for entry in plan.assignments:
        if entry.robots and problem.algorithms[entry.algorithm].has_one_host:
            return f"{entry.algorithm} must have one host"
    return ""


def _can_host(problem: Problem, name: str, host: str, robot: str) -> bool:
    if host in problem.hosts_for(name):
        return True
    if not problem.queueing:
        return False
    try:
        if name in problem.needed_by(robot) or not problem.users_of(name):
            check_own_host(problem, name, host, robot)
    except ProblemError:
        return False
    return True


def demand_change(problem: Problem, before: Problem | None) -> str:
    """Which tasks of which robots have started, stopped or clearly changed their rate."""
    told: dict[str, list[str]] = {"started": [], "stopped": [], "changed rate": []}
    rates = {each.key: each.rate for each in robot_tasks(before)} if before else {}
    for each in robot_tasks(problem):
        now, then = each.rate, rates.get(each.key, each.rate)
        if max(now, then) > _NEW_DEMAND * min(now, then):
            who = f"{each.task.name} on {each.robot}" if problem.has_several_tasks else each.robot
            told["changed rate" if now and then else "started" if now else "stopped"].append(who)
    return "; ".join(f"{some_names(robots)} {verb}" for verb, robots in told.items() if robots)
