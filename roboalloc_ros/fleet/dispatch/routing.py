"""From the fleet's map to the machine of each algorithm, for one robot."""

from __future__ import annotations

from collections.abc import Collection

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.dispatch.own_copies import OwnCopies
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Briefing
from roboalloc_ros.model.parts import NO_STANDBY, REQUESTER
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


def kept_ready_here(briefing: Briefing, me: Identity) -> dict[str, set[str]]:
    """The same for the algorithms of which this machine is a standby."""
    kept: dict[str, set[str]] = {}
    for each in briefing.standbys:
        if each.host == me.name and me.may_run(each.algorithm):
            kept.setdefault(each.algorithm, set()).update(each.robots)
    return kept


class Router:
    """Routes for this robot under one map and one briefing.

    With no map, an algorithm runs on the server that the briefing names, and else on the robot.
    """

    def __init__(self, plan: AssignmentMap, me: Identity, own: OwnCopies) -> None:
        self.epoch = plan.epoch
        self._robot = me.name
        self._own = own
        needed = me.problem.needed_by(me.name)
        mine = (each for each in own.briefing.standbys if me.name in each.robots)
        self._standbys = standbys = {x.algorithm: x for x in mine if x.algorithm in needed}
        entries = entries_for(plan, me.name)
        self._planned = entries.keys() >= needed
        if not self._planned:
            hosts = {name: each.host for name, each in standbys.items()}
            entries = {n: Assignment(n, hosts.get(n, REQUESTER)) for n in me.problem.order}
        self._entries = {name: entry for name, entry in entries.items() if name in needed}
        self.intended: Route = {n: machine_of(e.host, me.name) for n, e in self._entries.items()}
        permitted = (name for name in needed if me.problem.standby_of(name) != NO_STANDBY)
        is_wanted = any(name in standbys or own.is_slow_to_load(name) for name in permitted)
        is_harmless = all(me.problem.algorithms[name].may_run_twice for name in needed)
        self.may_send_twice = self._planned and is_wanted and is_harmless

    @property
    def peers(self) -> set[str]:
        """Every other machine that a request may go to."""
        fallbacks = (host for entry in self._entries.values() for host in entry.fallbacks)
        standbys = (each.host for each in self._standbys.values())
        return {*self.intended.values(), *fallbacks, *standbys} - {self._robot}

    @property
    def is_premature(self) -> bool:
        """Whether requests should wait a moment, for a map or for word of a server."""
        return not self._planned and any(map(self._own.must_wait, self._left_to_the_robot()))

    def runtime(self, name: str, machine: str) -> float:
        """The seconds that the map counted on; 0 if it does not put the algorithm there."""
        return self._entries[name].runtime_seconds if self.intended.get(name) == machine else 0.0

    def homeless(self) -> list[str]:
        """The algorithms that have to wait for a map."""
        unplanned = () if self._planned else self._left_to_the_robot()
        return [name for name in unplanned if not self._own.can_run(name)]

    def route(self, avoid: Collection[str]) -> Route:
        if not avoid:
            return self.intended
        return {name: self._host(name, avoid) for name in self._entries}

    def second_route(self, first: Route, doubted: Collection[str], avoid: Collection[str]) -> Route:
        """`first`, with loaded copies in place of those on `doubted` hosts; empty if none are."""
        second = dict(first)
        for name, host in first.items():
            if host in doubted and not host == self._robot == self.intended[name]:
                others = (each for each in self._loaded(name) if each not in {*doubted, *avoid})
                second[name] = next(others, "")
        return second if second != first and all(second.values()) else {}

    def _left_to_the_robot(self) -> list[str]:
        return [name for name, host in self.intended.items() if host == self._robot]

    def _loaded(self, name: str) -> list[str]:
        standby = self._standbys.get(name)
        return [self.intended[name], *([standby.host] if standby and standby.is_loaded else [])]

    def _host(self, name: str, avoid: Collection[str]) -> str:
        """The planned host, else its standby, the robot, a fallback. With none, the plan anyway."""
        choices = [self.intended[name]]
        if name in self._standbys:
            choices.append(self._standbys[name].host)
        if self._own.can_run(name) and not self._own.must_wait(name):
            choices.append(self._robot)
        others = (host for host in self._entries[name].fallbacks if host != self._robot)
        return next((host for host in (*choices, *others) if host not in avoid), choices[0])
