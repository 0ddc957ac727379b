"""The routes that a task uses now: those of the map, or what stands in for them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.health.routes import RouteHealth
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.requests.routing import Hosts, Router
from roboalloc_ros.fleet.wire.map_entries import Route

_UNKNOWN_SECONDS = 10.0  # the promise of a route that is not measured and has not delivered
_IDLE_SECONDS = 5.0  # an idle task forgets a mere silence once its stand-in is unloaded


class Detour(NamedTuple):
    """The `route` that stands in for a planned one. With no `cause`, a host of that has failed."""

    route: Hosts
    cause: str


class Detours:
    """Of one pipeline. `records` has one for each route that it has used or tried.

    A silent host is left at once. A lossless task and a stream keep their order and their copy, so
    they make no detour, and avoid only a host that fails.
    """

    def __init__(
        self,
        me: Identity,
        pipeline: Pipeline,
        router: Router,
        now: Callable[[], float],
        peers: PeerHealth,
        notices: Notices,
    ) -> None:
        self.router = router
        self.records: dict[Hosts, RouteHealth] = defaultdict(RouteHealth)
        self.by_plan: dict[Hosts, Detour] = {}
        self.holds_state = any(me.problem.algorithms[x].holds_state for x in pipeline.algorithms)
        self._me = me
        self._pipeline = pipeline
        self._now = now
        self._peers = peers
        self._notices = notices
        self._used = -math.inf

    @property
    def left(self) -> set[str]:
        """The other machines that the map names, and that it works around."""
        self.shares()
        steps = (set(planned) - set(each.route) for planned, each in self.by_plan.items())
        return {host for each in steps for _, host in each} - {self._me.name}

    def follow(self, router: Router) -> None:
        """A task on a detour tries a new map's routes first, unless its state goes there."""
        promise = self.promise(next(iter(self.router.planned)))
        before, self.router = self.router.planned, router
        known = {*router.peers, self._me.name}
        detours = {p: x for p, x in self.by_plan.items() if known >= {*dict(x.route).values()}}
        self.by_plan = {route: x for route, x in detours.items() if route in router.planned}
        for route in [x for x in self.records if not known >= {*dict(x).values()}]:
            del self.records[route]
        detour = None if self.holds_state else next(iter(detours.values()), None)
        for route in router.planned.keys() - before.keys():
            self.records[route].note_taken(self._now(), is_on_evidence=False)
            if detour and detour.route != route and {*dict(route).values()} - {self._me.name}:
                self.by_plan[route] = detour._replace(cause="")
                self.records[route].best = promise
        self._tell()

    def shares(self) -> dict[Hosts, float]:
        """The routes that its next requests may take."""
        avoided = self.avoided()
        if not self.are_allowed:
            return self.router.shares(avoided)
        found: dict[Hosts, float] = defaultdict(float)
        for planned, share in self.router.planned.items():
            found[self._in_place_of(planned, avoided)] += share
        return dict(found)

    def router_for(self, route: Hosts) -> Router:
        """That of the planned route which this one is, or stands in for."""
        stood_in = (planned for planned, each in self.by_plan.items() if each.route == route)
        return self.router.toward(route if route in self.router.planned else next(stood_in, ()))

    def route(self, router: Router, avoided: Collection[str]) -> Route:
        """For an attempt under one of the map's routers."""
        self.shares()
        detour = self.by_plan.get(tuple(router.intended.items()))
        if detour and not passes_through(detour.route, avoided):
            return dict(detour.route)
        return router.route(avoided)

    @property
    def are_allowed(self) -> bool:
        pipeline = self._pipeline
        return self.router.is_planned and not (pipeline.is_lossless or pipeline.is_stream)

    def avoided(self) -> set[str]:
        return self._peers.avoided_by(self._pipeline.task, self._pipeline.patience)

    def promise(self, route: Hosts) -> float:
        planned = tuple(self.router_for(route).intended.items())
        return self.router.promise or min(self.records[planned].best, _UNKNOWN_SECONDS)

    def is_hushed(self, route: Hosts) -> bool:
        return any(self._peers.is_hushed(host) for _, host in route)

    def note_use(self) -> None:
        self.shares()
        self._used = self._now()

    def in_use_for(self, planned: Hosts) -> Hosts:
        return self.by_plan[planned].route if planned in self.by_plan else planned

    def divert(self, planned: Hosts, route: Hosts, cause: str, is_on_evidence: bool = True) -> None:
        """From what serves for the `planned` route to another, which may be that one again."""
        now, before = self._now(), self.by_plan.pop(planned, Detour(planned, cause))
        self.records[before.route].note_left(now, was_poor=bool(cause))
        if route != planned:
            self.by_plan[planned], self._used = Detour(route, before.cause or cause), now
        if route == planned or route not in self.router.planned:
            self.records[route].note_taken(now, is_on_evidence)
        self._tell()

    def _in_place_of(self, planned: Hosts, avoided: Collection[str]) -> Hosts:
        detour = self.by_plan.get(planned)
        if detour and not detour.cause and self._now() - self._used > _IDLE_SECONDS:
            self.divert(planned, planned, "", is_on_evidence=False)
        route = self.in_use_for(planned)
        if not passes_through(route, avoided):
            return route
        # Hosts that fail together are likely to be behind one broken link.
        hushed = filter(self._peers.is_hushed, self.router.peers)
        left = {host for _, host in planned if route != planned} - {self._me.name}
        shares = self.router.shares({*avoided, *hushed, *left})
        if passes_through(other := max(shares, key=shares.__getitem__), avoided):
            other = next(iter(self.router.shares(avoided)))
        if other != route:
            self.divert(planned, other, "", is_on_evidence=False)
        return other

    def _tell(self) -> None:
        task = self._pipeline.task
        words = (
            f"{task or 'a call'} runs on {_hosts(each.route, planned)} in place of "
            f"{_hosts(planned, each.route)}, since {each.cause}"
            for planned, each in self.by_plan.items()
            if each.cause
        )
        self._notices.current("route_left", task, "; ".join(words))


def passes_through(route: Hosts, hosts: Collection[str]) -> bool:
    return bool(hosts) and any(host in hosts for _, host in route)


def _hosts(route: Hosts, other: Hosts) -> str:
    """Those of the steps that differ."""
    return " and ".join(dict.fromkeys(step[1] for step in route if step not in other))
