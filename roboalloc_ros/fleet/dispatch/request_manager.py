"""The robot's side of a request: send it off, fail over, and give it exactly one answer."""

from __future__ import annotations

import dataclasses
import itertools
import logging
from collections.abc import Callable, Collection, Mapping, Sequence

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.dispatch.host_monitor import HostMonitor
from roboalloc_ros.fleet.dispatch.kept_parts import PartSender
from roboalloc_ros.fleet.dispatch.notices import Notices
from roboalloc_ros.fleet.dispatch.request import Attempt, Request, input_fault
from roboalloc_ros.fleet.dispatch.request_runner import RequestRunner
from roboalloc_ros.fleet.dispatch.request_stats import RequestStats
from roboalloc_ros.fleet.dispatch.routing import Route, Router
from roboalloc_ros.fleet.dispatch.state_watch import StateWatch
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import AttemptProgress, Cancel, Failure, Tell, Work
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.units import format_seconds

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.05
_IDLE_TICK_SECONDS = 0.5
_PAUSE_SECONDS = 0.4
_LONGEST_TIMEOUT_SECONDS = 86_400.0


class RequestManager:
    """Follows each request of this robot to its answer, with new attempts if needed."""

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        messenger: Messenger,
        runner: RequestRunner,
        notices: Notices,
    ) -> None:
        self.monitor = HostMonitor(loop, messenger, settings.failover_after)
        self.stats = RequestStats(me.machine.deadline)
        self._me = me
        self._settings = settings
        self._loop = loop
        self._messenger = messenger
        self._runner = runner
        self._parts = PartSender(messenger)
        self._state = StateWatch(me, notices)
        self._results = me.problem.results_for(me.name)
        self._open: dict[str, tuple[Request, Attempt]] = {}
        self._numbers = itertools.count()
        self._next_tick: float | None = None
        messenger.on(Failure, self._on_failure)
        messenger.on(Tell, self._on_tell)
        loop.every(_IDLE_TICK_SECONDS, self.monitor.tend)

    def submit(
        self,
        inputs: Mapping[str, Blob],
        timeout: float,
        router: Router,
        reply: Callable[[Reply], None],
    ) -> Callable[[], None]:
        """Returns what cancels the request."""
        now = self._loop.now()
        timeout = min(timeout or self._settings.request_timeout, _LONGEST_TIMEOUT_SECONDS)
        request = Request(inputs, reply, router, now, now + timeout, next(self._numbers))
        if refusal := self._refusal(request):
            self._answer(request, refusal)
        else:
            self._launch(request, router.route(self.monitor.avoided))
        return lambda: self._cancel(request)

    def collect(self, work: Work, blobs: Sequence[Blob]) -> None:
        """Take the results out of a parcel that came to this robot."""
        if work.attempt not in self._open or not work.outputs:
            return
        request, attempt = self._open[work.attempt]
        attempt.trace.update((step.algorithm, step) for step in work.trace)
        self._note(attempt, AttemptProgress(work.attempt, True, tuple(attempt.trace)))
        outputs = zip(work.outputs, blobs[len(work.inputs) :], strict=True)
        attempt.results.update((name, blob) for name, blob in outputs if name in self._results)
        if len(attempt.results) == len(self._results):
            del self._open[attempt.key]
            self._answer(request, Reply(replies.OK, results=attempt.results), attempt)

    def close(self) -> None:
        for request, attempt in list(self._open.values()):
            self._fail(request, attempt, Reply(replies.STOPPED, "the executor is shutting down"))

    def _cancel(self, request: Request) -> None:
        for attempt in [attempt for each, attempt in self._open.values() if each is request]:
            self._fail(request, attempt, Reply(replies.STOPPED, "its caller cancelled it"))

    def _refusal(self, request: Request) -> Reply | None:
        if fault := input_fault(request.inputs, self._me):
            return Reply(replies.BAD_REQUEST, fault)
        if len(self._open) >= self._settings.max_requests:
            busy = f"{self._me.name} is busy with {len(self._open)} requests"
            return Reply(replies.BUSY, busy, machine=self._me.name)
        if homeless := request.router.homeless():
            why = f"there is no map yet, and {homeless[0]} cannot run on {self._me.name}"
            return Reply(replies.NO_PLAN, f"{why}; is the allocator up?", homeless[0])
        return None

    def _launch(self, request: Request, route: Route) -> None:
        now = self._loop.now()
        attempt = Attempt(f"{self._me.instance}.{next(self._numbers)}", route, now, now)
        request.attempts += 1
        others = (other for _, other in self._open.values())
        follows = self._state.take_turns(request.number, route, others)
        self._open[attempt.key] = (request, attempt)
        fed = tuple(name for name in route if name in request.inputs)
        algorithms = self._me.problem.algorithms
        first = {host for name, host in route.items() if name in fed or not algorithms[name].after}
        remaining = max(request.deadline - now, 0.0)
        head = (attempt.key, self._me.name, remaining, tuple(route), tuple(route.values()), fed)
        for host in first:
            given = tuple(name for name in fed if route[name] == host)
            if attempt.key in self._open:
                self._parts.send(host, Work(*head, given, follows=follows), request.inputs)
        self._keep_ticking()

    def _on_tell(self, sender: str, tell: Tell, blobs: Sequence[Blob]) -> None:
        for progress in tell.progress:
            if progress.attempt in self._open:
                self._note(self._open[progress.attempt][1], progress)

    def _note(self, attempt: Attempt, progress: AttemptProgress) -> None:
        if progress.active or not attempt.finished.issuperset(progress.finished):
            attempt.active = self._loop.now()
            attempt.finished.update(progress.finished)

    def _on_failure(self, sender: str, failure: Failure, blobs: Sequence[Blob]) -> None:
        if failure.attempt not in self._open:
            return
        request, attempt = self._open[failure.attempt]
        what = f"{failure.algorithm} failed on {sender}" if failure.algorithm else sender
        reply = Reply(failure.code, f"{what}: {failure.message}", failure.algorithm, sender)
        if failure.code in (replies.UNABLE, replies.STOPPED):
            request.shunned.add(sender)
            if sender != self._me.name:
                self.monitor.avoid(sender)
            route = self._reroute(request)
            if _gets_around(route, sender, failure.algorithm):
                self._retry(request, attempt, route, reply)
                return
        elif failure.crashed and not request.crashes:
            # Once only: the input itself may be what kills the worker.
            request.crashes += 1
            self._retry(request, attempt, attempt.route, reply)
            return
        self._fail(request, attempt, reply)

    def _keep_ticking(self) -> None:
        if self._open and self._next_tick is None:
            self._next_tick = self._loop.now() + _TICK_SECONDS
            self._loop.later(_TICK_SECONDS, self._tick)

    def _tick(self) -> None:
        now = self._loop.now()
        due = self._next_tick or now
        paused = now - due > _PAUSE_SECONDS
        self._next_tick = None
        self._keep_ticking()
        if paused:
            self.monitor.forgive_pause()
        asks: dict[str, list[str]] = {}
        for request, attempt in list(self._open.values()):
            if paused:
                attempt.active = now
            if attempt.key in self._open and now - attempt.started >= _TICK_SECONDS:
                self._inspect(request, attempt, now)
                for host in set(attempt.route.values()) - {self._me.name}:
                    asks.setdefault(host, []).append(attempt.key)
        for host, attempts in asks.items():
            self.monitor.ask(host, attempts)

    def _inspect(self, request: Request, attempt: Attempt, now: float) -> None:
        self._note(attempt, self._runner.progress(attempt.key))
        awaited = attempt.unfinished() + [n for n in self._results if n not in attempt.results]
        hosts = {attempt.route[name] for name in awaited} - {self._me.name}
        silent = [host for host in set(attempt.route.values()) if self.monitor.is_silent(host)]
        # A parcel between two hosts shows no life to the robot, so a stall gets more time.
        stalled = now - attempt.active > 1.5 * self.monitor.patience(attempt.route.values())
        if now >= request.deadline:
            self._fail(request, attempt, self._timeout(request, attempt, awaited[0], silent))
        elif hosts.intersection(silent) or (stalled and silent):
            self._fail_over(request, attempt, silent, "does not answer")
        elif stalled:
            self._fail_over(request, attempt, self._suspects(attempt, awaited[0]), "lost the work")

    def _suspects(self, attempt: Attempt, name: str) -> set[str]:
        """The host at which a stalled attempt ends; if that is the robot, those that feed it."""
        hosts = {attempt.route[name]}
        if hosts == {self._me.name}:
            hosts = {attempt.route[each] for each in self._me.problem.algorithms[name].after}
        return hosts - {self._me.name}

    def _fail_over(
        self, request: Request, attempt: Attempt, hosts: Collection[str], how: str
    ) -> None:
        names = ", ".join(sorted(hosts)) or self._me.name
        for host in hosts:
            if host not in self.monitor.avoided:
                log.warning("%s %s; avoiding it", host, how)
            self.monitor.avoid(host)
        route = self._reroute(request)
        # With nowhere else to go, wait: a silent host may still be at work.
        if route != attempt.route or not any(map(self.monitor.is_silent, hosts)):
            self._retry(request, attempt, route, Reply(replies.TIMEOUT, f"{names} {how}"))

    def _reroute(self, request: Request) -> Route:
        return request.router.route({*self.monitor.avoided, *request.shunned})

    def _retry(self, request: Request, attempt: Attempt, route: Route, cause: Reply) -> None:
        if name := self._unrepeatable(attempt, cause):
            host = attempt.route[name]
            why = f"{cause.message}; {name} may have run on {host}, and must not be repeated"
            self._fail(request, attempt, Reply(replies.UNCERTAIN, why, name, host))
        elif name := self._state.overtaken_at(request.number, route):
            why = f"{cause.message}; {name} has been sent a newer request, and takes them in order"
            self._fail(request, attempt, dataclasses.replace(cause, message=why))
        else:
            self._abandon(attempt)
            self._launch(request, route)

    def _unrepeatable(self, attempt: Attempt, cause: Reply) -> str | None:
        for name, host in attempt.route.items():
            never_loaded = cause.code == replies.UNABLE and cause.algorithm == name
            if self._me.problem.algorithms[name].repeatable or never_loaded:
                continue
            if host != self._me.name or self._runner.has_begun(attempt.key, name):
                return name
        return None

    def _timeout(self, request: Request, attempt: Attempt, name: str, silent: list[str]) -> Reply:
        host, limit = attempt.route[name], format_seconds(request.deadline - request.started)
        why = f"no result within {limit}: still waiting for {name} on {host}"
        if silent:
            why += f"; {', '.join(sorted(silent))} does not answer"
        return Reply(replies.TIMEOUT, why, name, host)

    def _abandon(self, attempt: Attempt) -> None:
        self._open.pop(attempt.key, None)
        for host in {self._me.name, *attempt.route.values()}:
            self._messenger.send(host, Cancel(attempt.key))

    def _fail(self, request: Request, attempt: Attempt, reply: Reply) -> None:
        self._abandon(attempt)
        self._answer(request, reply, attempt)

    def _answer(self, request: Request, reply: Reply, attempt: Attempt | None = None) -> None:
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
        as_planned = attempt is not None and attempt.route == request.router.intended
        self.stats.count(reply, as_planned)


def _gets_around(route: Route, host: str, algorithm: str) -> bool:
    """Whether `route` takes the failed algorithm off `host`; or, if none is named, all work."""
    if algorithm:
        return route.get(algorithm) != host
    return host not in route.values()
