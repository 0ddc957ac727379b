"""The robot's side of a request: send it off, start it again elsewhere, and answer it just once."""

from __future__ import annotations

import dataclasses
import itertools
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.dispatch.host_lives import HostLives
from roboalloc_ros.fleet.dispatch.host_monitor import HUSH_SHARE, HostMonitor
from roboalloc_ros.fleet.dispatch.kept_parts import PartSender
from roboalloc_ros.fleet.dispatch.lateness import Lateness
from roboalloc_ros.fleet.dispatch.notices import Notices
from roboalloc_ros.fleet.dispatch.request import Attempt, Request, input_fault
from roboalloc_ros.fleet.dispatch.request_runner import RequestRunner
from roboalloc_ros.fleet.dispatch.request_stats import RequestStats
from roboalloc_ros.fleet.dispatch.routing import Route, Router
from roboalloc_ros.fleet.dispatch.state_watch import StateWatch
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import AttemptProgress, Cancel, Failure, Work
from roboalloc_ros.fleet.wire.replies import Reply

_HOLD_SECONDS = 0.05
_LONGEST_TIMEOUT_SECONDS = 86_400.0


class RequestManager:
    """Follows each request of this robot to its answer, with new attempts if needed.

    `open` has the attempts under way, by their keys. `launched` is called after each new one.
    """

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        messenger: Messenger,
        runner: RequestRunner,
        notices: Notices,
        router: Router,
    ) -> None:
        self.monitor = HostMonitor(loop, messenger, settings.failover_after)
        self.lives = HostLives(me)
        self.lateness = Lateness(2 * HUSH_SHARE * settings.failover_after)
        self.stats = RequestStats(me.machine.deadline)
        self.router = router
        self.open: dict[str, tuple[Request, Attempt]] = {}
        self.launched: Callable[[], None] = lambda: None
        self._me = me
        self._settings = settings
        self._loop = loop
        self._messenger = messenger
        self._runner = runner
        self._parts = PartSender(me.problem, messenger)
        self._state = StateWatch(me, notices)
        self._results = me.problem.results_for(me.name)
        self._unanswered: dict[Request, None] = {}  # oldest first
        self._held: deque[Request] = deque()
        self._numbers = itertools.count()
        messenger.on(Failure, self._on_failure)

    def follow(self, router: Router) -> None:
        if router.intended != self.router.intended:
            self.lateness.forget()
        self.router = router
        self.monitor.keep_only(router.peers)

    def submit(
        self,
        inputs: Mapping[str, Blob],
        timeout: float,
        reply: Callable[[Reply], None],
        is_outdated: Callable[[], bool] = lambda: False,
    ) -> Callable[[], None]:
        """Returns what cancels the request."""
        now, number = self._loop.now(), next(self._numbers)
        timeout = min(timeout or self._settings.request_timeout, _LONGEST_TIMEOUT_SECONDS)
        request = Request(inputs, reply, self.router, now, now + timeout, number, is_outdated)
        refusal = self._refusal(request)
        self._unanswered[request] = None
        if refusal:
            self.end(request, refusal)
        elif self._held or self.router.is_premature:
            self._held.append(request)
            if len(self._held) == 1:
                self._loop.later(_HOLD_SECONDS, self._release_held)
        else:
            self._begin(request)
        return lambda: self.end(request, Reply(replies.STOPPED, "its caller cancelled it"))

    def collect(self, work: Work, blobs: Sequence[Blob]) -> None:
        """Take the results out of a parcel that came to this robot."""
        if work.attempt not in self.open or not work.outputs:
            return
        request, attempt = self.open[work.attempt]
        attempt.trace.update((step.algorithm, step) for step in work.trace)
        attempt.note(AttemptProgress(work.attempt, True, tuple(attempt.trace)), self._loop.now())
        outputs = zip(work.outputs, blobs[len(work.inputs) :], strict=True)
        attempt.results.update((name, blob) for name, blob in outputs if name in self._results)
        if len(attempt.results) == len(self._results):
            del self.open[attempt.key], request.under_way[attempt.key]
            self.end(request, Reply(replies.OK, results=attempt.results), attempt)
            self._time(request, attempt)

    def launch(self, request: Request, route: Route, is_charged: bool = False) -> None:
        now = self._loop.now()
        key = f"{self._me.instance}.{next(self._numbers)}"
        attempt = request.under_way[key] = Attempt(key, route, now, now, is_charged=is_charged)
        request.attempts += 1
        others = (other for _, other in self.open.values())
        follows = self._state.take_turns(request.number, route, others)
        self.open[key] = (request, attempt)
        fed = tuple(name for name in route if name in request.inputs)
        algorithms = self._me.problem.algorithms
        first = {host for name, host in route.items() if name in fed or not algorithms[name].after}
        remaining = max(request.deadline - now, 0.0)
        head = (key, self._me.name, remaining, tuple(route), tuple(route.values()), fed)
        instances = self.lives.vouched_for(route)
        for host in first:
            given = tuple(name for name in fed if route[name] == host)
            if key in self.open:
                work = Work(*head, given, follows=follows, instances=instances)
                self._parts.send(host, work, request.inputs)
        self.launched()

    def reroute(self, request: Request) -> Route:
        return request.router.route(self.shunned_by(request))

    def shunned_by(self, request: Request) -> Collection[str]:
        return {*self.monitor.avoided, *request.shunned}

    def retry(self, request: Request, attempt: Attempt, route: Route, cause: Reply) -> None:
        if len(request.under_way) > 1:
            self._abandon(request, attempt)
        elif name := self._unrepeatable(attempt, cause):
            host = attempt.route[name]
            why = f"{cause.message}; {name} may have run on {host}, and must not be repeated"
            self.end(request, Reply(replies.UNCERTAIN, why, name, host), attempt)
        elif request.is_outdated() and cause.code == replies.TIMEOUT:
            self.end(request, Reply(replies.OUTDATED), attempt)
        elif name := self._state.overtaken_at(request.number, route):
            why = f"{cause.message}; {name} has been sent a newer request, and takes them in order"
            self.end(request, dataclasses.replace(cause, message=why), attempt)
        else:
            self._abandon(request, attempt)
            self.launch(request, route)

    def end(self, request: Request, reply: Reply, attempt: Attempt | None = None) -> None:
        """Answer it, unless it has its answer. The reply gets the trace of `attempt`."""
        if request not in self._unanswered:
            return
        del self._unanswered[request]
        for each in list(request.under_way.values()):
            attempt = attempt or each
            self._abandon(request, each)
        steps = attempt.trace if attempt else {}
        self._state.hear(request.number, steps)
        reply = dataclasses.replace(
            reply,
            trace=tuple(steps[name] for name in request.router.intended if name in steps),
            epoch=request.router.epoch,
            attempts=request.attempts,
            seconds=self._loop.now() - request.started,
        )
        request.reply(reply)
        self.stats.count(reply, attempt is not None and attempt.route == request.router.intended)

    def close(self) -> None:
        for request in list(self._unanswered):
            self.end(request, Reply(replies.STOPPED, "the executor is shutting down"))

    def _refusal(self, request: Request) -> Reply | None:
        if fault := input_fault(request.inputs, self._me):
            return Reply(replies.BAD_REQUEST, fault)
        if len(self._unanswered) >= self._settings.max_requests:
            busy = f"{self._me.name} is busy with {len(self._unanswered)} requests"
            return Reply(replies.BUSY, busy, machine=self._me.name)
        return None

    def _release_held(self) -> None:
        """In the order in which they came. None is held for more than half of its time."""
        while self._held:
            request = self._held[0]
            is_pressed = any(self._loop.now() > (r.started + r.deadline) / 2 for r in self._held)
            if self.router.is_premature and not is_pressed:
                self._loop.later(_HOLD_SECONDS, self._release_held)
                return
            if request.is_outdated():
                self.end(request, Reply(replies.OUTDATED))
            elif request in self._unanswered:
                self._begin(request)
            self._held.popleft()

    def _begin(self, request: Request) -> None:
        request.router = router = self.router
        if homeless := router.homeless():
            why = f"there is no map yet, and {homeless[0]} cannot run on {self._me.name}"
            self.end(request, Reply(replies.NO_PLAN, f"{why}; is the allocator up?", homeless[0]))
        else:
            self.launch(request, router.route(self.monitor.avoided))

    def _time(self, request: Request, winner: Attempt) -> None:
        if request.router.may_send_twice and (winner.is_charged or request.attempts == 1):
            self.lateness.hear(self._loop.now() - request.started)
        if winner.is_charged:
            self.lateness.refund()

    def _on_failure(self, sender: str, failure: Failure, blobs: Sequence[Blob]) -> None:
        if failure.attempt not in self.open:
            return
        request, attempt = self.open[failure.attempt]
        what = f"{failure.algorithm} failed on {sender}" if failure.algorithm else sender
        reply = Reply(failure.code, f"{what}: {failure.message}", failure.algorithm, sender)
        route = self._route_after(request, attempt, sender, failure)
        if route or len(request.under_way) > 1:
            self.retry(request, attempt, route, reply)
        else:
            self.end(request, reply, attempt)

    def _route_after(
        self, request: Request, attempt: Attempt, host: str, failure: Failure
    ) -> Route:
        """Empty if a further attempt would meet the same."""
        if failure.code in (replies.UNABLE, replies.STOPPED):
            request.shunned.add(host)
            if host != self._me.name:
                self.monitor.avoid(host)
            route = self.reroute(request)
            return route if _gets_around(route, host, failure.algorithm) else {}
        if failure.crashed and not request.crashes:
            # Once only: the input itself may be what kills the worker.
            request.crashes += 1
            return attempt.route
        return {}

    def _unrepeatable(self, attempt: Attempt, cause: Reply) -> str | None:
        for name, host in attempt.route.items():
            never_loaded = cause.code == replies.UNABLE and cause.algorithm == name
            if self._me.problem.algorithms[name].repeatable or never_loaded:
                continue
            if host != self._me.name or self._runner.has_begun(attempt.key, name):
                return name
        return None

    def _abandon(self, request: Request, attempt: Attempt) -> None:
        del self.open[attempt.key], request.under_way[attempt.key]
        for host in {self._me.name, *attempt.route.values()}:
            self._messenger.send(host, Cancel(attempt.key))


def _gets_around(route: Route, host: str, algorithm: str) -> bool:
    """Whether `route` takes the failed algorithm off `host`; or, if none is named, all work."""
    if algorithm:
        return route.get(algorithm) != host
    return host not in route.values()
