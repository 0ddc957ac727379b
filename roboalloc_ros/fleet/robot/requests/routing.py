"""From the fleet's map to the machine of each algorithm, for one task of one robot."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.routes import staleness
from roboalloc_ros.fleet.robot.requests.own_copies import OwnCopies
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.wire.documents import RouteShare, TaskForecast
from roboalloc_ros.fleet.wire.map_entries import Route
from roboalloc_ros.fleet.wire.messages import Assignment
from roboalloc_ros.model.parts import FLEET_STATE, NO_STANDBY, REQUESTER
from roboalloc_ros.model.routes import machine_of

Hosts = tuple[tuple[str, str], ...]
"""The items of a Route, which can be a key."""


class Router:
    """Routes for one pipeline under one map and one briefing.

    `entries` are the map's for this robot, and `forecast` is what it predicts. With
    no entry, an algorithm runs on the server that the briefing names, and else on the robot. One
    whose state has a home runs there, whatever the map says. Where frames are dealt, `dealt` has a
    router for each route, with its share.
    """

    def __init__(
        self,
        me: Identity,
        pipeline: Pipeline,
        own: OwnCopies,
        epoch: int,
        entries: Mapping[str, Assignment],
        forecast: TaskForecast,
        homes: Mapping[str, str],
    ) -> None:
        self.me = me
        self.epoch = epoch
        self._robot = me.name
        self._own = own
        needed = pipeline.algorithms
        mine = (each for each in own.briefing.standbys if me.name in each.robots)
        runnables = me.problem.runnables
        known = {runnables[x.algorithm].family: x for x in mine if x.algorithm in runnables}
        self._standbys = standbys = {name: x for name, x in known.items() if name in needed}
        self._variants = {each.algorithm: each.variant for each in forecast.variants}
        self._unplanned = [name for name in needed if name not in entries]
        # A map's order holds within a task.
        order = needed if self._unplanned or not pipeline.task else entries
        hosts = {name: each.host for name, each in standbys.items()}
        self._entries = {
            name: entries.get(name) or Assignment(name, hosts.get(name, REQUESTER))
            for name in order
            if name in needed
        }
        for name, home in homes.items():
            if name in needed and machine_of(self._entries[name].host, me.name) != home:
                self._entries[name] = dataclasses.replace(self._entries[name], host=home)
        self.intended: Route = {n: machine_of(e.host, me.name) for n, e in self._entries.items()}
        self.running_seconds = sum(entry.runtime_seconds for entry in self._entries.values())
        self.is_planned = not self._unplanned
        self.promise = _promise(forecast, self._entries.values())
        self._unique = {n for n in needed if me.problem.algorithms[n].state == FLEET_STATE}
        permitted = (name for name in needed if me.problem.standby_of(name) != NO_STANDBY)
        is_wanted = any(name in standbys or own.is_slow_to_load(name) for name in permitted)
        is_harmless = all(me.problem.algorithms[name].may_run_twice for name in needed)
        self.may_hedge = not self._unplanned and is_wanted and is_harmless
        plain = dataclasses.replace(forecast, shares=())
        self.dealt = {
            Router(me, pipeline, own, epoch, _along(entries, each), plain, homes): each.share
            for each in forecast.shares
        }
        self.planned = self.shares(())

    @property
    def peers(self) -> set[str]:
        """Every other machine that a request may go to."""
        fallbacks = (host for entry in self._entries.values() for host in entry.fallbacks)
        standbys = (each.host for each in self._standbys.values())
        dealt = (host for each in self.dealt for host in each.intended.values())
        return {*self.intended.values(), *dealt, *fallbacks, *standbys} - {self._robot}

    @property
    def is_premature(self) -> bool:
        """Whether requests should wait a moment, for a map or for word of a server."""
        return any(map(self._own.must_wait, self._left_to_the_robot()))

    def shares(self, avoid: Collection[str]) -> dict[Hosts, float]:
        """The routes to use now. While one of the dealt routes is whole, the broken ones rest."""
        found: dict[Hosts, float] = {}
        for router, share in self.dealt.items():
            if not any(host in avoid for host in router.intended.values()):
                hosts = tuple(router.intended.items())
                found[hosts] = found.get(hosts, 0.0) + share
        return found or {tuple(self.route(avoid).items()): 1.0}

    def variants(self, route: Route) -> tuple[str, ...]:
        """For each of its steps: the map's, unless a standby or the robot stands in."""

        def on(name: str, host: str) -> str:
            standby = self._standbys.get(name)
            is_planned = any(each.intended[name] == host for each in (self, *self.dealt))
            if is_planned and name in self._variants:
                return self._variants[name]
            if standby and standby.host == host:
                return self.me.problem.runnables[standby.algorithm].variant
            return (
                self._own.stand_in(name).variant
                if host == self._robot
                else self._variants.get(name, "")
            )

        if not self.me.problem.has_variants:
            return ()
        return tuple(on(name, host) for name, host in route.items())

    def toward(self, hosts: Hosts) -> Router:
        """That of a dealt route; for any other, this one."""
        return next((each for each in self.dealt if tuple(each.intended.items()) == hosts), self)

    def homeless(self) -> list[str]:
        """The algorithms that have to wait for a map."""
        return [name for name in self._left_to_the_robot() if not self._own.can_run(name)]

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

    def alternatives(self, on_a_server: float) -> dict[Hosts, tuple[float, bool]]:
        """For each further machine, the route that gives it what other machines were to do.

        Each has the staleness to expect, and whether its copies would answer with no long load.
        """
        remote = [name for name, host in self.intended.items() if host != self._robot]
        movable = [name for name in remote or self.intended if name not in self._unique]
        found = {}
        for machine in (self._robot, *sorted(self.peers.difference(self._own.robots))):
            moved = [name for name in movable if self._may_stand_in(name, machine)]
            if not moved:
                continue
            route = tuple((self.intended | dict.fromkeys(moved, machine)).items())
            if machine == self._robot:
                runs = list(map(self._own.run_seconds, moved))
                is_ready = not any(map(self._own.is_slow_to_load, moved))
                seconds = staleness(sum(runs), max(runs)) or on_a_server
                found[route] = seconds, is_ready or self._are_loaded(moved, machine)
            else:
                found[route] = on_a_server, self._are_loaded(moved, machine)
        return found

    def _may_stand_in(self, name: str, machine: str) -> bool:
        if machine == self.intended[name]:
            return False
        if self._entries[name].pinned:
            return machine in self._loaded(name)
        if machine == self._robot:
            return self._own.can_run(name) and not self._own.must_wait(name)
        standby = self._standbys.get(name)
        return machine in (*self._entries[name].fallbacks, standby and standby.host)

    def _are_loaded(self, names: Collection[str], machine: str) -> bool:
        return all(machine in self._loaded(name) for name in names)

    def _left_to_the_robot(self) -> list[str]:
        return [name for name in self._unplanned if self.intended[name] == self._robot]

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


def _promise(forecast: TaskForecast, entries: Collection[Assignment]) -> float:
    """The staleness of one route; 0 if it rests on a guess. Each of several has fewer frames."""
    response = forecast.response_seconds or 0.0
    seconds = forecast.staleness_seconds or staleness(response, response)
    is_measured = all(entry.runtime_seconds for entry in entries)
    return response + (seconds - response) * (len(forecast.shares) or 1) if is_measured else 0.0


def _along(entries: Mapping[str, Assignment], share: RouteShare) -> dict[str, Assignment]:
    hosts = {step.algorithm: step.machine for step in share.route}
    return {n: dataclasses.replace(x, host=hosts.get(n, x.host)) for n, x in entries.items()}
