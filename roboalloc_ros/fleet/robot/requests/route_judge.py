"""Keeps the records of a task's routes from its requests, and runs their trials."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

from roboalloc_ros.fleet.health.routes import staleness
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.robot.pacing.timing import timing_of
from roboalloc_ros.fleet.robot.requests.attempt import Attempt
from roboalloc_ros.fleet.robot.requests.events import Diverted, Event, Outrun
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.requests.request import Request
from roboalloc_ros.fleet.robot.requests.route_choice import RouteChoice
from roboalloc_ros.fleet.robot.requests.routing import Hosts
from roboalloc_ros.fleet.robot.requests.trial import RouteTrial
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import FAILURES, Reply
from roboalloc_ros.model.problem import Problem


class RouteJudge:
    """`start` makes a request of a trial's query, and `feed` gives a request an event."""

    def __init__(
        self,
        problem: Problem,
        choice: RouteChoice,
        now: Callable[[], float],
        messenger: Messenger,
        start: Callable[[Query], object],
        feed: Callable[[Request, Event], None],
    ) -> None:
        self._problem = problem
        self._choice = choice
        self._records, self._holds_state = choice.detours.records, choice.detours.holds_state
        self._now = now
        self._messenger = messenger
        self._start = start
        self._feed = feed
        self._after = {name: each.after for name, each in problem.algorithms.items()}
        self._open: dict[str, tuple[Request, Attempt]] = {}

    def note_request(self, request: Request) -> None:
        for trial in list(self._choice.trials_to_return()):
            self._try(trial, request)

    def note_launch(self, request: Request, attempt: Attempt) -> None:
        self._open[attempt.key] = request, attempt
        self._records[attempt.hosts].begin(attempt.key, self._now())

    def note_abandoned(self, attempt: Attempt) -> None:
        if self._open.pop(attempt.key, None):
            self._records[attempt.hosts].end(attempt.key, self._now())

    def note_reply(self, request: Request, reply: Reply, last: Attempt | None) -> None:
        if last is None or not request.main_route:
            return
        route, now = request.main_route, self._now()
        is_beaten = reply.code == replies.OK and last.key not in self._open  # by a trial
        if reply.code == replies.OK and not is_beaten:
            del self._open[last.key]
            self._note_result(last, reply)
        record, has_failed = self._records[route], reply.code in FAILURES
        # A caller's timeout may be too short for any route.
        is_late = reply.code == replies.TIMEOUT and reply.seconds > self._choice.bar(route)
        if reply.code not in (replies.OK, replies.OUTDATED) and not is_late:
            record.excuse(now)
        # An error costs no state. If the host is at fault, it says so once it knows.
        is_let_down = has_failed or is_late or reply.code == replies.BUSY
        if is_beaten or (is_let_down and not self._holds_state):
            record.failures += 1
        if record.is_failing:
            self._review(request, has_failed=True)
        elif reply.code == replies.OK:
            self._review(self._newest().get(route, request))

    def tick(self, has_paused: bool) -> None:
        now = self._now()
        for _, attempt in self._open.values():
            # A long run is worth the wait where there is state, which the allocator can move.
            if has_paused or (self._holds_state and not self._is_on_its_way(attempt)):
                self._records[attempt.hosts].excuse(now)
        for request in self._newest().values():
            self._review(request)

    def _newest(self) -> dict[Hosts, Request]:
        """The frame to try elsewhere, for each route. Not one that has crashed a worker."""
        return {
            attempt.hosts: request
            for request, attempt in self._open.values()
            if attempt.hosts == request.main_route and not request.has_crashed
        }

    def _is_on_its_way(self, attempt: Attempt) -> bool:
        return self._messenger.is_moving(attempt.key, math.inf)

    def _note_result(self, attempt: Attempt, reply: Reply) -> None:
        choice, (on_hosts, turn) = self._choice, self._times(attempt, reply)
        excused = on_hosts if self._holds_state else 0.0
        facts = excused, max(turn - excused, 0.0), choice.bar(attempt.hosts)
        self._records[attempt.hosts].deliver(attempt.key, self._now(), *facts)
        choice.note_result(attempt.hosts)

    def _times(self, attempt: Attempt, reply: Reply) -> tuple[float, float]:
        """What it spent on its hosts, and what its narrowest part needs for each frame."""
        runs = [(x.algorithm, x.queued_seconds, x.run_seconds) for x in reply.trace]
        spent = timing_of(self._now() - attempt.started, runs, self._after, {})
        round_trip = max(map(self._messenger.round_trip, attempt.route.values()))
        sending = spent.transit - round_trip - reply.repair_seconds
        turns = (reply.turn_seconds.get(name) or seconds for name, _, seconds in runs)
        return spent.running + spent.queued, max(sending, *turns, 0.0)

    def _review(self, request: Request, has_failed: bool = False) -> None:
        route = request.main_route
        taken = [attempt.hosts for attempt in request.attempts.values()]
        if trial := self._choice.review(route, taken, has_failed):
            self._try(trial, request)
        elif route not in self._choice.detours.shares() and self._choice.is_poor(route):
            self._divert(route)

    def _divert(self, route: Hosts) -> None:
        """What has reached a route that still delivers may as well end there."""
        has_stalled = self._choice.has_stalled(route)
        for request, attempt in list(self._open.values()):
            if attempt.hosts == route and (has_stalled or self._is_on_its_way(attempt)):
                self._feed(request, Diverted())

    def _try(self, trial: RouteTrial, twin: Request) -> None:
        """One that crosses a link ends when it can no longer pass. The robot may have to load."""
        is_local = all(host == self._messenger.name for _, host in trial.route)
        timeout = 0.0 if is_local else trial.timeout
        asked = twin.query
        query = Query(asked.inputs, lambda reply: None, asked.followed, timeout, trial=trial)
        ended = functools.partial(self._on_trial, trial, twin, is_local)
        self._start(query._replace(clock_seconds=asked.clock_seconds, ended=ended))

    def _on_trial(
        self, trial: RouteTrial, twin: Request, is_local: bool, reply: Reply, last: Attempt | None
    ) -> None:
        seconds, algorithms = math.inf, self._problem.algorithms
        if last and reply.code == replies.OK:
            loading = sum(step.queued_seconds for step in reply.trace) * is_local
            seconds = staleness(max(reply.seconds - loading, 0.0), self._times(last, reply)[1])
        self._choice.note_trial(trial, seconds, reply.code in FAILURES)
        if last and reply.code == replies.OK:
            if all(algorithms[name].may_run_twice for name, _ in trial.route):
                self._hand_over(twin, reply, last)
            self._review(self._newest().get(twin.main_route, twin))

    def _hand_over(self, twin: Request, reply: Reply, last: Attempt) -> None:
        """The results of a trial are as good as any."""
        if twin.attempts:
            self._feed(twin, Outrun(last))
        elif twin.code == replies.OUTDATED:
            twin.query.rescue(reply)
