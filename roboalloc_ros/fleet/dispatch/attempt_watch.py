"""Watch a robot's open attempts, and act on those that are overdue, stalled or out of time."""

from __future__ import annotations

import logging
from collections.abc import Collection, Sequence

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.dispatch.request import Attempt, Request
from roboalloc_ros.fleet.dispatch.request_manager import RequestManager
from roboalloc_ros.fleet.dispatch.request_runner import RequestRunner
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import Tell
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.units import format_seconds

log = logging.getLogger(__name__)

_TICK_SECONDS, _TICK_WITH_STANDBY_SECONDS = 0.05, 0.025
_YOUNG_SECONDS = 0.05
_PAUSE_SECONDS = 0.4
_STALE_SECONDS = 0.25
"""A frame that has waited this long for a hushed host leaves the standby to a newer one."""


class AttemptWatch:
    """It ticks only while attempts are open, and asks their hosts how they are doing."""

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        messenger: Messenger,
        runner: RequestRunner,
        requests: RequestManager,
    ) -> None:
        self._me = me
        self._loop = loop
        self._runner = runner
        self._requests = requests
        self._monitor = requests.monitor
        self._results = me.problem.results_for(me.name)
        self._next_tick: float | None = None
        requests.launched = self._keep_ticking
        messenger.on(Tell, self._on_tell)

    def _on_tell(self, sender: str, tell: Tell, blobs: Sequence[Blob]) -> None:
        self._monitor.note_answer(sender)
        if self._monitor.has_asked(sender):
            self._requests.lives.hear(sender, tell, self._loop.now())
        for progress in tell.progress:
            if progress.attempt in self._requests.open:
                self._requests.open[progress.attempt][1].note(progress, self._loop.now())

    def _keep_ticking(self) -> None:
        if self._requests.open and self._next_tick is None:
            is_keen = self._requests.router.may_send_twice
            seconds = _TICK_WITH_STANDBY_SECONDS if is_keen else _TICK_SECONDS
            self._next_tick = self._loop.now() + seconds
            self._loop.later(seconds, self._tick)

    def _tick(self) -> None:
        now, attempts = self._loop.now(), self._requests.open
        paused = now - (self._next_tick or now) > _PAUSE_SECONDS
        self._next_tick = None
        self._keep_ticking()
        if paused:
            self._monitor.forgive_pause()
        asks: dict[str, list[Attempt]] = {}
        for request, attempt in list(attempts.values()):
            if paused:
                attempt.active = now
            if attempt.key in attempts and now - attempt.started >= _YOUNG_SECONDS:
                self._inspect(request, attempt, now)
                for host in set(attempt.route.values()) - {self._me.name}:
                    asks.setdefault(host, []).append(attempt)
            if attempt.key in attempts and not paused:
                self._send_twice_if_overdue(request, attempt, now)
        for host, asked in asks.items():
            self._monitor.ask(host, self._requests.lives.question(host, asked))

    def _inspect(self, request: Request, attempt: Attempt, now: float) -> None:
        attempt.note(self._runner.progress(attempt.key), now)
        awaited = attempt.unfinished() + [n for n in self._results if n not in attempt.results]
        hosts = {attempt.route[name] for name in awaited} - {self._me.name}
        silent = [host for host in set(attempt.route.values()) if self._monitor.is_silent(host)]
        # A parcel between two hosts shows no life to the robot, so a stall gets more time.
        stalled = now - attempt.active > 1.5 * self._monitor.patience(attempt.route.values())
        if now >= request.deadline:
            self._requests.end(request, _timeout(request, attempt, awaited[0], silent), attempt)
        elif hosts.intersection(silent) or (stalled and silent):
            self._fail_over(request, attempt, silent, "does not answer")
        elif stalled:
            self._fail_over(request, attempt, self._suspects(attempt, awaited[0]), "lost the work")

    def _suspects(self, attempt: Attempt, name: str) -> set[str]:
        """The host at which a stalled attempt ends; if that is the robot, those that feed it."""
        hosts = {attempt.route[name]}
        if hosts == {self._me.name}:
            hosts = {attempt.route[each] for each in self._me.problem.algorithms[name].after}
        return set() if attempt.has_met_silence else hosts - {self._me.name}

    def _fail_over(
        self, request: Request, attempt: Attempt, hosts: Collection[str], how: str
    ) -> None:
        names = ", ".join(sorted(hosts)) or "a host"
        for host in hosts:
            if host not in self._monitor.avoided:
                log.warning("%s %s; avoiding it", host, how)
            self._monitor.avoid(host)
        route = self._requests.reroute(request)
        if route == attempt.route and any(map(self._monitor.is_silent, hosts)):
            # With nowhere else to go, wait: a silent host may still be at work.
            attempt.has_met_silence = True
        else:
            self._requests.retry(request, attempt, route, Reply(replies.TIMEOUT, f"{names} {how}"))

    def _send_twice_if_overdue(self, request: Request, attempt: Attempt, now: float) -> None:
        router, lateness = request.router, self._requests.lateness
        if not router.may_send_twice or request.is_sent_twice:
            return
        awaited = {attempt.route[name] for name in attempt.unfinished() or self._results}
        hushed = set(filter(self._monitor.is_hushed, awaited))
        planned = sum(map(router.runtime, router.intended, router.intended.values()))
        if not (hushed or lateness.is_late(now - attempt.started, planned)):
            return
        shunned = self._requests.shunned_by(request)
        if not (second := router.second_route(attempt.route, hushed or awaited, shunned)):
            return
        if hushed and now - attempt.started > planned + _STALE_SECONDS and request.is_outdated():
            self._requests.end(request, Reply(replies.OUTDATED), attempt)
            return
        request.is_sent_twice = True
        if not hushed:
            lateness.charge()
        self._requests.launch(request, second, is_charged=not hushed)


def _timeout(request: Request, attempt: Attempt, name: str, silent: list[str]) -> Reply:
    host, limit = attempt.route[name], format_seconds(request.deadline - request.started)
    why = f"no result within {limit}: still waiting for {name} on {host}"
    if silent:
        why += f"; {', '.join(sorted(silent))} does not answer"
    return Reply(replies.TIMEOUT, why, name, host)
