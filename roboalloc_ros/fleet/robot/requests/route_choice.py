"""When a task leaves a route that answers, and when it goes back.

It leaves only a route that is clearly staler than the map promised, and only once a *trial* has
shown another to be fresher. A trial is a copy of a request, so it risks no result. The way back is
by trials too, and takes more of them after each relapse.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator

from roboalloc_ros.fleet.health.routes import DOUBTFUL, FRESHER, RouteHealth
from roboalloc_ros.fleet.robot.requests.detours import Detours, passes_through
from roboalloc_ros.fleet.robot.requests.routing import Hosts
from roboalloc_ros.fleet.robot.requests.trial import RouteTrial, skipped_in_trials
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_seconds

_BROKEN_PROMISE = 1.5  # times the predicted staleness; predictions are seldom so far off
_SLACK_SECONDS = 0.05  # a busy computer's usual delay
_STATE_SLACK_SECONDS = 2.0  # leaving loses the state, so its link must be next to useless
_SURE_PASSES = 2  # to leave a route that still delivers; one trial can be lucky
_FAILING_PATIENCE = 10  # times the bar, for a trial that any result would pass
_RESULTS_A_DOUBT = 100  # after trials on a doubt that passed, so that they add 1% to the runs


class RouteChoice:
    """It reads the records of one pipeline's routes, and sets its `detours`."""

    def __init__(self, problem: Problem, detours: Detours, now: Callable[[], float]) -> None:
        self.detours = detours
        self._records = detours.records
        self._problem = problem
        self._now = now
        self._slack = _STATE_SLACK_SECONDS if detours.holds_state else _SLACK_SECONDS
        self._tried = -math.inf
        self._calm = _RESULTS_A_DOUBT  # results since the last doubt that led to trials

    def bar(self, route: Hosts) -> float:
        """The staleness above which a route counts as late."""
        return self._above(self.detours.promise(route))

    def is_poor(self, route: Hosts) -> bool:
        return self._doubt(route) >= 1

    def has_stalled(self, route: Hosts) -> bool:
        """By what it has delivered of late too: a stand-in may never keep the plan's promise."""
        record = self._records[route]
        bar = max(self.bar(route), self._above(record.level))
        return record.stall(self._now(), bar) >= DOUBTFUL

    def trials_to_return(self) -> Iterator[RouteTrial]:
        """For a new request: the planned routes that it should try too."""
        self.detours.note_use()
        avoided = self.detours.avoided()
        for planned, detour in self.detours.by_plan.items():
            if self._records[planned].is_due(self._now()) and self._is_open(planned, avoided):
                yield self._trial(planned, detour.route)

    def review(self, route: Hosts, taken: Collection[Hosts], has_failed: bool) -> RouteTrial | None:
        """Leaves `route` if that is due, or may ask for a trial of a frame that it has let down.

        That frame is on the `taken` routes already.
        """
        record, now = self._records[route], self._now()
        doubt = self._doubt(route)
        if not self._is_worth_a_look(route, doubt) or route not in self.detours.shares():
            return None
        others, mark = self._others(route), self._mark(route)
        if best := self._best_proven(others, mark, self.has_stalled(route)):
            if doubt >= 1:
                self._change(route, best, self._cause(route))
            return None
        is_awaited = now - self._tried < self.detours.promise(route) and not has_failed
        if is_awaited or (record.is_failing and not has_failed):
            return None
        hopes = (self._records[x] for x, (_, is_ready) in others.items() if is_ready)
        may_load = doubt >= 1 and not any(each.is_on_trial or each.passes for each in hopes)
        for other, (expected, is_ready) in others.items():
            is_worth_it = expected < mark and (is_ready or may_load) and other not in taken
            is_spared = has_failed and self._records[other].has_raised_of_late(now)
            if is_worth_it and self._records[other].is_due(now) and not is_spared:
                self._tried = now
                return self._trial(other, route)
        return None

    def note_trial(self, trial: RouteTrial, seconds: float, has_raised: bool) -> None:
        """`seconds` is the staleness that it has shown."""
        route, record = trial.route, self._records[trial.route]
        has_passed = seconds < max(trial.mark, self._mark(trial.rival))
        record.note_trial(self._now(), seconds, has_passed)
        if has_raised and route not in self.detours.by_plan:
            record.note_raised(self._now())
        if route in self.detours.by_plan and record.passes >= record.needed:
            self._take(route, route, "")

    def note_result(self, route: Hosts) -> None:
        """What trials have shown holds only while the doubt that led to them lasts."""
        if self._doubt(route) < DOUBTFUL:
            self._calm = 0 if self._tried > -math.inf else self._calm + 1
            self._tried = -math.inf
            for other, record in self._records.items():
                if other != route and other not in self.detours.by_plan:
                    record.passes = 0

    def skipped(self, route: Hosts, rival: Hosts) -> tuple[str, ...]:
        return skipped_in_trials(self._problem, route, rival)

    def _above(self, seconds: float) -> float:
        return _BROKEN_PROMISE * seconds + self._slack

    def _is_open(self, route: Hosts, avoided: Collection[str]) -> bool:
        is_suspect = self._records[route].has_raised_of_late(self._now()) and self._is_blind(route)
        return not (is_suspect or passes_through(route, avoided))

    def _doubt(self, route: Hosts) -> float:
        record = self._records[route]
        return record.doubt(self._now(), self.bar(route)) if self.detours.are_allowed else 0.0

    def _is_worth_a_look(self, route: Hosts, doubt: float) -> bool:
        """A late route whose host is quiet too is in more trouble than a slow run."""
        if doubt >= (DOUBTFUL if self._calm >= _RESULTS_A_DOUBT else 1):
            return True
        return doubt > 0 and self.detours.is_hushed(route)

    def _mark(self, rival: Hosts) -> float:
        """The staleness below which another route is clearly better than this one."""
        seconds = self._records[rival].staleness(self._now())
        return min(seconds / FRESHER, seconds - self._slack)

    def _others(self, route: Hosts) -> dict[Hosts, tuple[float, bool]]:
        """Each with the staleness to expect, and whether it is loaded. The likeliest come first."""
        avoided = self.detours.avoided()
        promise = min(self.detours.promise(route), self._mark(route) / FRESHER)
        found = self.detours.router_for(route).alternatives(promise)
        found |= dict.fromkeys(self.detours.router.planned, (promise, True))
        usable = (x for x in found if x != route and self.detours.in_use_for(x) in (x, route))
        ranked = sorted(usable, key=lambda each: (not found[each][1], found[each][0], each))
        return {each: found[each] for each in ranked if self._is_open(each, avoided)}

    def _best_proven(self, others: Collection[Hosts], mark: float, is_stalled: bool) -> Hosts:
        """Empty if trials have shown none to be below the mark."""

        def is_proven(record: RouteHealth) -> bool:
            needed = 1 if is_stalled else max(record.needed, _SURE_PASSES)
            return record.passes >= needed and record.proved < mark

        proven = (each for each in others if is_proven(self._records[each]))
        return min(proven, key=lambda each: self._records[each].proved, default=())

    def _trial(self, route: Hosts, rival: Hosts) -> RouteTrial:
        self._records[route].is_on_trial = True
        mark = self._mark(rival)
        if detour := self.detours.by_plan.get(route):
            # One frame is fresher than a stream of them, so a route that was poor must do better.
            tie = 0.0 if detour.cause else self._records[rival].staleness(self._now())
            mark = max(mark, tie, self.bar(route) / FRESHER)
        timeout = mark if mark < math.inf else _FAILING_PATIENCE * self.bar(rival)
        return RouteTrial(route, rival, mark, timeout, self.skipped(route, rival))

    def _change(self, route: Hosts, other: Hosts, cause: str) -> None:
        if self._records[route].is_failing and self._is_blind(route):
            # No trial can show that it works again, so each return may cost frames.
            self._records[route].note_raised(self._now())
        self._tried = -math.inf
        for planned in self.detours.router.planned:
            if self.detours.in_use_for(planned) == route:
                self._take(planned, other, cause)

    def _take(self, planned: Hosts, route: Hosts, cause: str) -> None:
        now, before = self._now(), self._records[self.detours.in_use_for(planned)]
        self.detours.divert(planned, route, cause)
        if route == planned:
            # The stand-in's own results are as good as a trial, should it be needed again at once.
            before.note_trial(now, before.staleness(now), has_passed=not before.is_failing)
        if self._is_blind(route):
            self._records[route].put_on_probation()

    def _is_blind(self, route: Hosts) -> bool:
        """Whether its trials cannot show that all of its code works."""
        return bool(self.skipped(route, ()))

    def _cause(self, route: Hosts) -> str:
        if (seconds := self._records[route].staleness(self._now())) == math.inf:
            return "its requests failed there"
        promise = format_seconds(self.detours.promise(route))
        return f"its results were {format_seconds(seconds)} stale there, and not {promise}"
