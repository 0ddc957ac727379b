"""A request as a state machine: an event and the time go in, and actions come out.

    HELD --released--> SENT --hushed--> HEDGED --one attempt fails--> RETRIED

A failure in SENT or RETRIED starts another attempt, if one could help. From any state a request
becomes ANSWERED, and so it gets exactly one answer. It sends nothing and sets no timer.

A lossless request must reach its copy once. So it sits out a host's silence for as long as its
pipeline's patience, and repeats an attempt rather than start another. If it must start another, it
is HELD again first, so that its task's requests leave in their order.
"""

from __future__ import annotations

import dataclasses
import enum
import math
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.share import turns_in
from roboalloc_ros.fleet.robot.requests.attempt import Attempt
from roboalloc_ros.fleet.robot.requests.detours import Detours
from roboalloc_ros.fleet.robot.requests.events import (
    Abandon,
    Action,
    Avoid,
    Conclude,
    Diverted,
    Event,
    Failed,
    Launch,
    Outrun,
    Recalled,
    Released,
    Repeat,
    Returned,
    Ticked,
    Withdrawn,
)
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.requests.routing import Hosts, Router
from roboalloc_ros.fleet.robot.requests.state_watch import StateWatch
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import Route
from roboalloc_ros.fleet.wire.peer_messages import AttemptProgress, Failure, Work
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.units import format_seconds

Actions = Iterator[Action]

_STALL_PATIENCE = 1.5  # times a silence's: a parcel between two hosts shows no life to the robot
_MOVED = Reply(replies.UNABLE, "its copy has moved")
_MOST_REPEATS = 5  # to a host that answers; after those, it is taken to have lost the work


class RequestState(enum.Enum):
    """How many attempts a request has under way, and whether it may get a hedge."""

    HELD = "none: it waits for a map, for word of a server, for a move of state, or for its turn"
    SENT = "one, and it may get a second beside that"
    HEDGED = "two, of which the first to finish wins"
    RETRIED = "one, after a hedge; it gets no other"
    ANSWERED = "none any more"


class Situation(NamedTuple):
    """What a request may look at. It changes none of it."""

    me: Identity
    pipeline: Pipeline
    health: PeerHealth
    detours: Detours
    state_watch: StateWatch
    has_begun_here: Callable[[str, str], bool]
    new_key: Callable[[], str]


class Request:
    """One run of a pipeline. Requests are known by their `number`, which rises."""

    router: Router  # of the map that it started under

    def __init__(self, query: Query, number: int, now: float, situation: Situation) -> None:
        self.state = RequestState.HELD
        self.query = query
        self.number = number
        self.me, self.pipeline = situation.me, situation.pipeline
        self.started, self.deadline = now, now + query.timeout
        self.attempts: dict[str, Attempt] = {}  # those under way, by their keys
        self.main_route: Hosts = ()  # that of its latest attempt, other than a hedge
        self.has_crashed = False
        self.code = ""  # of its answer
        self._situation = situation
        self._robot = situation.me.name
        self._now = now
        self._launches = 0
        self._unable: set[str] = set()  # hosts that cannot serve it

    def handle(self, event: Event, now: float) -> list[Action]:
        """The state has changed by the time that it returns, so an action may bring an event."""
        self._now = now
        match self.state, event:
            case RequestState.ANSWERED, _:
                pass
            case _, Withdrawn(reply):
                return list(self._answer(reply))
            case RequestState.HELD, Released(router):
                return list(self._begin(router))
            case RequestState.HELD, Ticked() if now >= self.deadline:
                why = f"it could not start within {format_seconds(self.query.timeout)}"
                return list(self._answer(Reply(replies.TIMEOUT, why)))
            case RequestState.SENT, Recalled():
                return list(self._come_back(*self.attempts.values()))
            case _, Outrun(attempt) if self.attempts:
                self._launches += 1
                return list(self._answer(Reply(replies.OK, results=attempt.results), attempt))
            case RequestState.SENT, Diverted():
                return list(self._divert(*self.attempts.values()))
            case _, Released(router):
                self.router = router
            case _, Returned(work, blobs) if work.attempt in self.attempts:
                return list(self._collect(work, blobs[len(work.inputs) :]))
            case _, Failed(host, failure) if failure.attempt in self.attempts:
                return list(self._meet_failure(host, failure))
            case _, AttemptProgress() as progress if progress.attempt in self.attempts:
                self.attempts[progress.attempt].note(progress, now)
            case _, Ticked(has_paused):
                return list(self._tick(has_paused))
        return []

    @property
    def has_begun(self) -> bool:
        return self._launches > 0

    @property
    def is_replaceable(self) -> bool:
        """A later attempt would look newer to a host than the frames that have come since."""
        return self.query.is_replaceable and self._launches == 1

    def route_under(self, router: Router) -> Route:
        if self.query.trial:
            return dict(self.query.trial.route)
        return self._situation.detours.route(router, self._shunned())

    def _begin(self, router: Router) -> Actions:
        if self.query.gives_way(self._now - self.started):
            yield from self._answer(Reply(replies.OUTDATED))
        elif homeless := router.homeless():
            why = f"there is no map yet, and {homeless[0]} cannot run on {self._robot}"
            advice = "is the allocator up?"
            if router.epoch:
                why, advice = f"map {router.epoch} has no host for {homeless[0]}", "see the status"
            yield from self._answer(Reply(replies.NO_PLAN, f"{why}; {advice}", homeless[0]))
        elif self.has_begun and (reply := self._overtaken(self.route_under(router), _MOVED)):
            yield from self._answer(reply)
        else:
            self.router, self.state = router, RequestState.SENT
            yield self._launch(self.route_under(router))

    def _come_back(self, attempt: Attempt) -> Actions:
        if not self._unrepeatable(attempt, Reply(replies.TIMEOUT)):
            self.state = RequestState.HELD
            yield Abandon(self.attempts.pop(attempt.key))

    def _divert(self, attempt: Attempt) -> Actions:
        cause, route = Reply(replies.TIMEOUT, "its route was left"), self.route_under(self.router)
        if route == attempt.route or self._unrepeatable(attempt, cause):
            return
        if self.query.gives_way(math.inf):
            # Several at once would queue on the new route, and make that look poor too.
            yield from self._answer(Reply(replies.OUTDATED), attempt)
        else:
            yield from self._retry(attempt, route, cause)

    def _collect(self, work: Work, blobs: Collection[Blob]) -> Actions:
        attempt, wanted = self.attempts[work.attempt], self.pipeline.results
        attempt.trace.update((step.algorithm, step) for step in work.trace)
        attempt.origins.update((heir.pid, heir.origin) for heir in work.heirs)
        attempt.turns.update(turns_in(work))
        attempt.note(AttemptProgress(attempt.key, True, tuple(attempt.trace)), self._now)
        for name, blob in zip(work.outputs, blobs, strict=True):
            if name in wanted:
                attempt.results[name], attempt.returned[name] = blob, self._now
                attempt.marks = work.marks
        if len(attempt.results) == len(wanted):
            del self.attempts[attempt.key]
            yield from self._answer(Reply(replies.OK, results=attempt.results), attempt)

    def _meet_failure(self, host: str, failure: Failure) -> Actions:
        attempt, route = self.attempts[failure.attempt], {}
        what = f"{failure.algorithm} failed on {host}" if failure.algorithm else host
        cause = Reply(failure.code, f"{what}: {failure.message}", failure.algorithm, host)
        if failure.code == replies.MOVED:
            cause = dataclasses.replace(cause, code=replies.UNABLE)
            yield from self._retry(attempt, attempt.route, cause, must_wait=True)
            return
        if failure.code in (replies.UNABLE, replies.STOPPED) or failure.is_unfit:
            self._unable.add(host)
            if host != self._robot:
                yield Avoid(host, "")
            other = self.route_under(self.router)
            # A host that was stopped may be back before the buffer is full.
            may_wait = self.pipeline.is_lossless and failure.code == replies.STOPPED
            route = other if may_wait or _gets_around(other, host, failure.algorithm) else {}
        elif failure.crashed and not self.has_crashed:
            # Once only: the input itself may be what kills the worker.
            self.has_crashed, route = True, attempt.route
        if route or self.state is RequestState.HEDGED:
            yield from self._retry(attempt, route, cause)
        else:
            yield from self._answer(cause, attempt)

    def _tick(self, has_paused: bool) -> Actions:
        for attempt in list(self.attempts.values()):
            if has_paused:
                attempt.active = self._now
            # A lossless one must leave a silent host with the older ones, or be overtaken.
            is_due = self.pipeline.is_lossless or not attempt.is_young(self._now)
            if attempt.key in self.attempts and is_due:
                yield from self._inspect(attempt)
        may_hedge = self.state is RequestState.SENT and not (has_paused or self.query.trial)
        if may_hedge and self.router.may_hedge:
            yield from self._hedge_if_hushed(*self.attempts.values())

    def _inspect(self, attempt: Attempt) -> Actions:
        health, route = self._situation.health, attempt.route
        due = (name for name in self.pipeline.results if name not in attempt.results)
        awaited = [*attempt.unfinished(), *due]
        silent = set(filter(health.is_silent, route.values()))
        stalled = self._now - attempt.active > _STALL_PATIENCE * health.patience(route.values())
        if self._now >= self.deadline:
            yield from self._answer(self._timeout(awaited[0], route[awaited[0]], silent), attempt)
        elif silent and all(map(self._sits_out, silent)):
            attempt.is_stranded = True
        elif any(route[name] in silent for name in awaited) or (stalled and silent):
            yield from self._fail_over(attempt, silent, "does not answer")
        elif stalled and self.pipeline.is_lossless and attempt.repeats < _MOST_REPEATS:
            attempt.active, attempt.repeats = self._now, attempt.repeats + 1
            yield Repeat(attempt)
        elif stalled:
            yield from self._fail_over(
                attempt, self._suspects(attempt, awaited[0]), "lost the work"
            )

    def _sits_out(self, host: str) -> bool:
        """Whether it waits for a silent host, though other tasks may have left that."""
        return (
            host not in self._shunned()
            and self._situation.health.silence(host) < self.pipeline.patience
        )

    def _suspects(self, attempt: Attempt, name: str) -> set[str]:
        """The host at which a stalled attempt ends; if that is the robot, those that feed it."""
        hosts = {attempt.route[name]}
        if hosts == {self._robot}:
            earlier = self.me.problem.algorithms[name].after
            hosts = {attempt.route.get(each, self._robot) for each in earlier}
        return set() if attempt.is_stranded else hosts - {self._robot}

    def _fail_over(self, attempt: Attempt, hosts: set[str], how: str) -> Actions:
        yield from (Avoid(host, how) for host in sorted(hosts))
        route = self._situation.detours.route(self.router, self._shunned() | hosts)
        if route == attempt.route and any(map(self._situation.health.is_silent, hosts)):
            # With nowhere else to go, wait: a silent host may still be at work.
            attempt.is_stranded = True
        else:
            cause = Reply(replies.TIMEOUT, f"{', '.join(sorted(hosts)) or 'a host'} {how}")
            yield from self._retry(attempt, route, cause)

    def _hedge_if_hushed(self, attempt: Attempt) -> Actions:
        router, seconds = self.router, self._now - attempt.started
        awaited = {attempt.route[name] for name in attempt.unfinished() or self.pipeline.results}
        hushed = set(filter(self._situation.health.is_hushed, awaited))
        if not (second := hushed and router.second_route(attempt.route, hushed, self._shunned())):
            return
        if self.query.gives_way(seconds - router.running_seconds):
            yield from self._answer(Reply(replies.OUTDATED), attempt)
        else:
            self.state = RequestState.HEDGED
            yield self._launch(second)

    def _retry(
        self, attempt: Attempt, route: Route, cause: Reply, must_wait: bool = False
    ) -> Actions:
        if self.state is RequestState.HEDGED:
            self.state = RequestState.RETRIED
            yield Abandon(self.attempts.pop(attempt.key))
            self.main_route = next(iter(self.attempts.values())).hosts
        elif reply := self._reason_to_give_up(attempt, route, cause):
            yield from self._answer(reply, attempt)
        elif must_wait or self.pipeline.is_lossless:
            self.state = RequestState.HELD
            yield Abandon(self.attempts.pop(attempt.key))
        else:
            yield Abandon(self.attempts.pop(attempt.key))
            yield self._launch(route)

    def _reason_to_give_up(self, attempt: Attempt, route: Route, cause: Reply) -> Reply | None:
        if self.query.trial:
            return cause
        if name := self._unrepeatable(attempt, cause):
            host = attempt.route[name]
            why = f"{cause.message}; {name} may have run on {host}, and must not be repeated"
            return Reply(replies.UNCERTAIN, why, name, host)
        if cause.code == replies.TIMEOUT and self.query.gives_way(self._now - self.started):
            return Reply(replies.OUTDATED)
        return self._overtaken(route, cause)

    def _overtaken(self, route: Route, cause: Reply) -> Reply | None:
        if self.pipeline.is_lossless:
            return None  # its hosts know what they have run
        if name := self._situation.state_watch.overtaken_at(self.number, route):
            why = f"{cause.message}; {name} has been sent a newer request, and takes them in order"
            return dataclasses.replace(cause, message=why)
        return None

    def _unrepeatable(self, attempt: Attempt, cause: Reply) -> str | None:
        for name, host in attempt.route.items():
            never_loaded = cause.code == replies.UNABLE and cause.algorithm == name
            if self.me.problem.algorithms[name].repeatable or never_loaded:
                continue
            if host != self._robot or self._situation.has_begun_here(attempt.key, name):
                return name
        return None

    def _launch(self, route: Route) -> Launch:
        attempt = Attempt(self._situation.new_key(), route, self._now, self._now)
        if not self.attempts:
            self.main_route = attempt.hosts
        self.attempts[attempt.key] = attempt
        self._launches += 1
        return Launch(attempt)

    def _answer(self, reply: Reply, attempt: Attempt | None = None) -> Actions:
        """The reply gets the trace of `attempt`, or else of one that is under way."""
        attempt = attempt or next(iter(self.attempts.values()), None)
        self.state, abandoned, self.attempts = RequestState.ANSWERED, self.attempts, {}
        yield from map(Abandon, abandoned.values())
        facts: dict[str, Any] = {"attempts": self._launches, "seconds": self._now - self.started}
        facts["versions"] = self.me.versions
        if attempt:
            facts.update(
                trace=tuple(attempt.trace[n] for n in attempt.route if n in attempt.trace),
                epoch=self.router.epoch,
                turn_seconds=attempt.turns,
                ready_seconds={n: when - self.started for n, when in attempt.returned.items()},
                is_as_planned=self._launches == 1 and attempt.route == self.router.intended,
            )
        reply, self.code = dataclasses.replace(reply, **facts), reply.code
        yield Conclude(reply, attempt)

    def _shunned(self) -> set[str]:
        health, task = self._situation.health, self.pipeline.task
        return health.avoided_by(task, self.pipeline.patience) | self._unable

    def _timeout(self, name: str, host: str, silent: Collection[str]) -> Reply:
        limit = format_seconds(self.deadline - self.started)
        why = f"no result within {limit}: still waiting for {name} on {host}"
        if silent:
            why += f"; {', '.join(sorted(silent))} does not answer"
        return Reply(replies.TIMEOUT, why, name, host)


def _gets_around(route: Route, host: str, algorithm: str) -> bool:
    """Whether `route` takes the failed algorithm off `host`; or, if none is named, all work."""
    if algorithm:
        return route.get(algorithm) != host
    return host not in route.values()
