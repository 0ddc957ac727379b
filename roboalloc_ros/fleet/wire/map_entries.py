"""What a map and a briefing say of one robot or one host."""

from __future__ import annotations

from collections.abc import Collection

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.wire.dealt_routes import dealt_hosts, shares_of
from roboalloc_ros.fleet.wire.documents import MapDocument, variants_of
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Briefing
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import machine_of

Route = dict[str, str]
"""The machine of each algorithm, in starting order."""


def entries_for(plan: AssignmentMap, robot: str) -> dict[str, Assignment]:
    """An entry that names the robot takes precedence over the general one, and over its place."""
    named = {entry.algorithm for entry in plan.assignments if robot in entry.robots}
    return {
        entry.algorithm: entry
        for entry in plan.assignments
        if robot in entry.robots or (not entry.robots and entry.algorithm not in named)
    }


def check_map(plan: AssignmentMap, problem: Problem) -> None:
    """Raise PayloadError unless the map is one for this problem. It may leave out whole tasks."""
    for entry in plan.assignments:
        if entry.algorithm not in problem.algorithms or not entry.host:
            raise PayloadError(f"map {plan.epoch} has an unknown or hostless '{entry.algorithm}'")
    named = {robot for entry in plan.assignments for robot in entry.robots}
    # Where no entry names a robot, all have the same entries, and a nameless one stands for them.
    robots = named or {""}
    for robot in robots:
        order, needed = list(entries_for(plan, robot)), problem.needed_by(robot)
        tasks = [set(task.algorithms) for task in problem.live_tasks.values()]
        for members in [each for each in tasks if each.intersection(order)] or tasks:
            _check_task(plan, problem, [name for name in order if name in members], members, needed)


def _check_task(
    plan: AssignmentMap,
    problem: Problem,
    order: list[str],
    members: set[str],
    needed: Collection[str],
) -> None:
    placed: set[str] = set()
    for name in order:
        if not placed.issuperset(members.intersection(problem.algorithms[name].after)):
            raise PayloadError(f"map {plan.epoch} starts {name} before what it depends on")
        placed.add(name)
    if not placed >= members.intersection(needed):
        raise PayloadError(f"map {plan.epoch} leaves algorithms without a host")


def is_returned(problem: Problem, robot: str, name: str, routed: Collection[str]) -> bool:
    """Whether the robot gets this output of a request: as a result, or for a task that follows."""
    if name in problem.results_for(robot):
        return True
    return not problem.needed_by(robot).isdisjoint({*problem.successors[name]}.difference(routed))


def served_here(plan: AssignmentMap, document: MapDocument, me: Identity) -> dict[str, set[str]]:
    """The algorithms or variants that the map puts here, each with the robots that it serves."""
    served = {e.algorithm: set[str]() for e in plan.assignments if e.host == me.name}
    routes = plan.routes
    if me.machine.is_robot:
        routes.setdefault(me.name, plan.hosts)
    for robot, route in routes.items():
        for name in route.keys() & me.problem.needed_by(robot):
            if machine_of(route[name], robot) == me.name:
                served.setdefault(name, set()).add(robot)
    for robot, name, host in dealt_hosts(shares_of(document)):
        if machine_of(host, robot) == me.name:
            served.setdefault(name, set()).add(robot)
    found, chosen = dict[str, set[str]](), variants_of(document)
    for name, robots in served.items():
        for robot in robots or [""]:
            runnable = me.runnable_for(name, chosen.get(robot, {}).get(name, ""))
            found.setdefault(runnable.name, set()).update(robots & {robot})
    return {name: robots for name, robots in found.items() if me.may_run(name)}


def kept_ready_here(briefing: Briefing, me: Identity) -> dict[str, set[str]]:
    """The same for the algorithms of which this machine is a standby."""
    kept: dict[str, set[str]] = {}
    for each in briefing.standbys:
        if each.host == me.name and each.algorithm in me.versions and me.may_run(each.algorithm):
            kept.setdefault(each.algorithm, set()).update(each.robots)
    return kept
