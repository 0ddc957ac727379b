"""From the fleet's map to the machine of each algorithm, for one robot."""

from __future__ import annotations

from collections.abc import Callable, Collection

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap
from roboalloc_ros.model.parts import FLEET_STATE, REQUESTER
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
    """Raise PayloadError unless the map is one for this problem."""
    for entry in plan.assignments:
        if entry.algorithm not in problem.algorithms or not entry.host:
            raise PayloadError(f"map {plan.epoch} has an unknown or hostless '{entry.algorithm}'")
    named = {robot for entry in plan.assignments for robot in entry.robots}
    # Where no entry names a robot, all have the same entries, and a nameless one stands for them.
    robots = named or {""}
    for robot in robots:
        placed: set[str] = set()
        for name in entries_for(plan, robot):
            if not placed.issuperset(problem.algorithms[name].after):
                raise PayloadError(f"map {plan.epoch} starts {name} before what it depends on")
            placed.add(name)
        if not placed >= problem.needed_by(robot):
            raise PayloadError(f"map {plan.epoch} leaves algorithms without a host")


def served_here(plan: AssignmentMap, me: Identity) -> dict[str, set[str]]:
    """The algorithms that the map puts on this machine, each with the robots that it serves."""
    served = {e.algorithm: set[str]() for e in plan.assignments if e.host == me.name}
    routes = plan.routes
    if me.machine.is_robot:
        routes.setdefault(me.name, plan.hosts)
    for robot, route in routes.items():
        for name in route.keys() & me.problem.needed_by(robot):
            if machine_of(route[name], robot) == me.name:
                served.setdefault(name, set()).add(robot)
    return {name: robots for name, robots in served.items() if me.may_run(name)}


class Router:
    """Routes for this robot under one map. With no map, everything runs on the robot itself."""

    def __init__(self, plan: AssignmentMap, me: Identity, can_run: Callable[[str], bool]) -> None:
        self.epoch = plan.epoch
        self._robot = me.name
        # A copy of its own would not know what the fleet's one copy knows.
        self._can_run = lambda n: can_run(n) and me.problem.algorithms[n].state != FLEET_STATE
        needed = me.problem.needed_by(me.name)
        entries = entries_for(plan, me.name)
        self._planned = entries.keys() >= needed
        if not self._planned:
            entries = {name: Assignment(name, REQUESTER) for name in me.problem.order}
        self._entries = {name: entry for name, entry in entries.items() if name in needed}
        self.intended: Route = {
            name: me.name if entry.host == REQUESTER else entry.host
            for name, entry in self._entries.items()
        }

    @property
    def peers(self) -> set[str]:
        """Every other machine that a request may go to."""
        fallbacks = (host for entry in self._entries.values() for host in entry.fallbacks)
        return {*self.intended.values(), *fallbacks} - {self._robot}

    def runtime(self, name: str, machine: str) -> float:
        """The seconds that the map counted on; 0 if it does not put the algorithm there."""
        return self._entries[name].runtime_seconds if self.intended.get(name) == machine else 0.0

    def homeless(self) -> list[str]:
        """The algorithms that have to wait for a map."""
        return [] if self._planned else [n for n in self._entries if not self._can_run(n)]

    def route(self, avoid: Collection[str]) -> Route:
        if not avoid:
            return self.intended
        return {name: self._host(name, avoid) for name in self._entries}

    def _host(self, name: str, avoid: Collection[str]) -> str:
        """The planned host, else the robot, else a fallback. With none left, the plan anyway."""
        planned = self.intended[name]
        itself = (self._robot,) if self._can_run(name) else ()
        choices = (planned, *itself, *self._entries[name].fallbacks)
        return next((host for host in choices if host not in avoid), planned)
