"""Which routes a task uses: those of the map, unless others are shown to deliver more.

A silent host is left at once. A route that answers is left only if it is clearly staler than the
map promised, and a *trial* has shown another to be fresher. A trial is a copy of a request, so it
risks no result. The way back is by trials too, and takes more of them after each relapse.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.health.routes import DOUBTFUL, RouteHealth
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.requests.routing import Hosts, Router
from roboalloc_ros.fleet.robot.requests.trial import RouteTrial, skipped_in_trials
from roboalloc_ros.fleet.wire.map_entries import Route
from roboalloc_ros.model.units import format_seconds

_BROKEN_PROMISE = 1.5  # times the predicted staleness; predictions are seldom so far off
_FRESHER = 1.2  # by this factor another route must be better, or noise would swing them
_SLACK_SECONDS = 0.05  # a busy computer's usual delay
_STATE_SLACK_SECONDS = 2.0  # leaving loses the state, so its link must be next to useless
_UNKNOWN_SECONDS = 10.0  # the promise of a route that is not measured and has not delivered
_SURE_PASSES = 2  # to leave a route that still delivers; one trial can be lucky
_FAILING_PATIENCE = 10  # times the bar, for a trial that any result would pass
_RESULTS_A_DOUBT = 100  # after trials on a doubt that passed, so that they add 1% to the runs
_IDLE_SECONDS = 5.0  # an idle task forgets a mere silence once its stand-in is unloaded


class _Detour(NamedTuple):
    """The `route` that stands in for a planned one. With no `cause`, a host of that has failed."""

    route: Hosts
    cause: str


class RouteChoice:
    """Of one pipeline. `records` has one for each route that it has used or tried.

    A lossless task and a stream keep their order and their copy, and leave only a host that fails.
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
        self.holds_state = any(me.problem.algorithms[x].holds_state for x in pipeline.algorithms)
        self._me = me
        self._pipeline = pipeline
        self._now = now
        self._peers = peers
        self._notices = notices
        self._slack = _STATE_SLACK_SECONDS if self.holds_state else _SLACK_SECONDS
        self._detours: dict[Hosts, _Detour] = {}  # by the planned route
        self._used = self._tried = -math.inf
        self._calm = _RESULTS_A_DOUBT  # results since the last doubt that led to trials

    @property
    def left(self) -> set[str]:
        """The other machines that the map names, and that it works around."""
        self.shares()
        steps = (set(planned) - set(each.route) for planned, each in self._detours.items())
        return {host for each in steps for _, host in each} - {self._me.name}

    def follow(self, router: Router) -> None:
        """A task on a detour tries a new map's routes first, unless its state goes there."""
        promise = self._promise(next(iter(self.router.planned)))
        before, self.router = self.router.planned, router
        known = {*router.peers, self._me.name}
        detours = {p: x for p, x in self._detours.items() if known >= {*dict(x.route).values()}}
        self._detours = {route: x for route, x in detours.items() if route in router.planned}
        for route in [x for x in self.records if not known >= {*dict(x).values()}]:
            del self.records[route]
        detour = None if self.holds_state else next(iter(detours.values()), None)
        for route in router.planned.keys() - before.keys():
            self.records[route].note_taken(self._now(), is_on_evidence=False)
            if detour and detour.route != route and {*dict(route).values()} - {self._me.name}:
                self._detours[route] = detour._replace(cause="")
                self.records[route].best = promise
        self._tell()

    def shares(self) -> dict[Hosts, float]:
        """The routes that its next requests may take."""
        avoided = self._avoided()
        if not self._is_free:
            return self.router.shares(avoided)
        found: dict[Hosts, float] = defaultdict(float)
        for planned, share in self.router.planned.items():
            found[self._in_place_of(planned, avoided)] += share
        return dict(found)

    def router_for(self, route: Hosts) -> Router:
        """That of the planned route which this one is, or stands in for."""
        stood_in = (planned for planned, each in self._detours.items() if each.route == route)
        return self.router.toward(route if route in self.router.planned else next(stood_in, ()))

    def route(self, router: Router, avoided: Collection[str]) -> Route:
        """For an attempt under one of the map's routers."""
        self.shares()
        detour = self._detours.get(tuple(router.intended.items()))
        if detour and not _passes(detour.route, avoided):
            return dict(detour.route)
        return router.route(avoided)

    def bar(self, route: Hosts) -> float:
        """The staleness above which a route counts as late."""
        return _BROKEN_PROMISE * self._promise(route) + self._slack

    def is_poor(self, route: Hosts) -> bool:
        return self._is_free and self.records[route].doubt(self._now(), self.bar(route)) >= 1

    def trials_to_return(self) -> Iterator[RouteTrial]:
        """For a new request: the planned routes that it should try too."""
        self.shares()
        self._used, avoided = self._now(), self._avoided()
        for planned, detour in self._detours.items():
            is_blind = bool(self.skipped(planned, ()))
            if self.records[planned].is_due(self._used, is_blind) and not _passes(planned, avoided):
                yield self._trial(planned, detour.route)

    def review(self, route: Hosts, taken: Collection[Hosts], has_failed: bool) -> RouteTrial | None:
        """Leaves `route` if that is due, or may ask for a trial of a frame that it has let down.

        That frame is on the `taken` routes already.
        """
        record, now = self.records[route], self._now()
        doubt = record.doubt(now, self.bar(route)) if self._is_free else 0.0
        if (
            doubt < (DOUBTFUL if self._calm >= _RESULTS_A_DOUBT else 1)
            or route not in self.shares()
        ):
            return None
        others, mark = self._others(route), self._mark(route)
        is_stalled = record.stall(now, self.bar(route)) >= DOUBTFUL
        if best := self._best_proven(others, mark, is_stalled):
            if doubt >= 1:
                self._change(route, best, self._cause(route))
            return None
        is_awaited = now - self._tried < self._promise(route) and not has_failed
        if is_awaited or (record.is_failing and not has_failed):
            return None
        hopes = (self.records[x] for x, (_, is_ready) in others.items() if is_ready)
        may_load = doubt >= 1 and not any(each.is_on_trial or each.passes for each in hopes)
        for other, (expected, is_ready) in others.items():
            is_worth_it = expected < mark and (is_ready or may_load) and other not in taken
            if is_worth_it and self.records[other].is_due(now, has_failed):
                self._tried = now
                return self._trial(other, route)
        return None

    def note_trial(self, trial: RouteTrial, seconds: float, has_raised: bool) -> None:
        """`seconds` is the staleness that it has shown."""
        route, record = trial.route, self.records[trial.route]
        has_passed = seconds < max(trial.mark, self._mark(trial.rival))
        record.note_trial(self._now(), seconds, has_passed)
        if has_raised and route not in self._detours:
            record.note_raised(self._now())
        if route in self._detours and record.passes >= record.needed:
            self._divert(route, route, "")

    def note_result(self, route: Hosts) -> None:
        """What trials have shown holds only while the doubt that led to them lasts."""
        if self.records[route].doubt(self._now(), self.bar(route)) < DOUBTFUL:
            self._calm = 0 if self._tried > -math.inf else self._calm + 1
            self._tried = -math.inf
            for other, record in self.records.items():
                if other not in self._detours:
                    record.passes = 0

    def skipped(self, route: Hosts, rival: Hosts) -> tuple[str, ...]:
        return skipped_in_trials(self._me.problem, route, rival)

    @property
    def _is_free(self) -> bool:
        pipeline = self._pipeline
        return self.router.is_planned and not (pipeline.is_lossless or pipeline.is_stream)

    def _avoided(self) -> set[str]:
        return self._peers.avoided_by(self._pipeline.task, self._pipeline.patience)

    def _in_place_of(self, planned: Hosts, avoided: Collection[str]) -> Hosts:
        detour = self._detours.get(planned)
        if detour and not detour.cause and self._now() - self._used > _IDLE_SECONDS:
            self._divert(planned, planned, "", is_on_evidence=False)
        route = self._detours[planned].route if planned in self._detours else planned
        if not _passes(route, avoided):
            return route
        # Hosts that fall silent together are likely to be behind one broken link.
        shares = self.router.shares({*avoided, *filter(self._peers.is_hushed, self.router.peers)})
        if _passes(other := max(shares, key=shares.__getitem__), avoided):
            other = next(iter(self.router.shares(avoided)))
        if other != route:
            self._divert(planned, other, "", is_on_evidence=False)
        return other

    def _promise(self, route: Hosts) -> float:
        planned = tuple(self.router_for(route).intended.items())
        return self.router.promise or min(self.records[planned].best, _UNKNOWN_SECONDS)

    def _mark(self, rival: Hosts) -> float:
        """The staleness below which another route is clearly better than this one."""
        seconds = self.records[rival].staleness(self._now())
        return min(seconds / _FRESHER, seconds - self._slack)

    def _others(self, route: Hosts) -> dict[Hosts, tuple[float, bool]]:
        """Each with the staleness to expect, and whether it is loaded. The likeliest come first."""
        avoided, promise = self._avoided(), min(self._promise(route), self._mark(route) / _FRESHER)
        found = self.router_for(route).alternatives(promise)
        found |= dict.fromkeys(self.router.planned, (promise, True))
        usable = (x for x in found if x != route and self._detours.get(x, (route,))[0] == route)
        ranked = sorted(usable, key=lambda each: (not found[each][1], found[each][0], each))
        return {each: found[each] for each in ranked if not _passes(each, avoided)}

    def _best_proven(self, others: Collection[Hosts], mark: float, is_stalled: bool) -> Hosts:
        """Empty if trials have shown none to be below the mark."""

        def is_proven(record: RouteHealth) -> bool:
            needed = 1 if is_stalled else max(record.needed, _SURE_PASSES)
            return record.passes >= needed and record.proved < mark

        proven = (each for each in others if is_proven(self.records[each]))
        return min(proven, key=lambda each: self.records[each].proved, default=())

    def _trial(self, route: Hosts, rival: Hosts) -> RouteTrial:
        self.records[route].is_on_trial = True
        mark = self._mark(rival)
        if route in self._detours:
            mark = max(mark, self.bar(route) / _FRESHER)
        timeout = mark if mark < math.inf else _FAILING_PATIENCE * self.bar(rival)
        return RouteTrial(route, rival, mark, timeout, self.skipped(route, rival))

    def _change(self, route: Hosts, other: Hosts, cause: str) -> None:
        if self.records[route].is_failing and self.skipped(route, ()):
            # No trial can show that it works again, so each return may cost frames.
            self.records[route].note_raised(self._now())
        self._tried = -math.inf
        for planned in self.router.planned:
            if (self._detours[planned].route if planned in self._detours else planned) == route:
                self._divert(planned, other, cause)

    def _divert(
        self, planned: Hosts, route: Hosts, cause: str, is_on_evidence: bool = True
    ) -> None:
        """From what serves for the `planned` route to another, which may be that one again."""
        now, before = self._now(), self._detours.pop(planned, _Detour(planned, cause))
        self.records[before.route].note_left(now, was_poor=bool(cause))
        if route != planned:
            self._detours[planned], self._used = _Detour(route, before.cause), now
        if route == planned or route not in self.router.planned:
            self.records[route].note_taken(now, is_on_evidence)
        self._tell()

    def _cause(self, route: Hosts) -> str:
        if (seconds := self.records[route].staleness(self._now())) == math.inf:
            return "its requests failed there"
        promise = format_seconds(self._promise(route))
        return f"its results were {format_seconds(seconds)} stale there, and not {promise}"

    def _tell(self) -> None:
        task = self._pipeline.task
        words = (
            f"{task or 'a call'} runs on {_hosts(each.route, planned)} in place of "
            f"{_hosts(planned, each.route)}, since {each.cause}"
            for planned, each in self._detours.items()
            if each.cause
        )
        self._notices.current("route_left", task, "; ".join(words))


def _passes(route: Hosts, hosts: Collection[str]) -> bool:
    return bool(hosts) and any(host in hosts for _, host in route)


def _hosts(route: Hosts, other: Hosts) -> str:
    """Those of the steps that differ."""
    return " and ".join(dict.fromkeys(step[1] for step in route if step not in other))
