"""The host's side of a request: run what the route puts here, and pass each result on."""

from __future__ import annotations

import dataclasses
import functools
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import precedences
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.host.kept_parts import PartKeeper
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.stragglers import Stragglers, precedes
from roboalloc_ros.fleet.link.cargo import output_cargo
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import is_returned
from roboalloc_ros.fleet.wire.peer_messages import (
    Ask,
    AttemptProgress,
    Cancel,
    Failure,
    LateOutput,
    Tell,
    Work,
)
from roboalloc_ros.fleet.wire.replies import TraceStep
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.model.parts import ROBOT_STATE
from roboalloc_ros.model.problem import Problem

Observer = Callable[[Job, bool, Outcome], None]
"""Hears of each run: the job, whether its first argument is an input, the outcome."""

_MAX_SHARES = 1024
_MAX_REMEMBERED = 2048
_MOVING_SECONDS = 0.5
_UNASKED_SECONDS, _UNASKED_AT_WORK_SECONDS = 5.0, 30.0
"""A robot asks after its attempts ten times a second. A run under way outlasts a longer gap."""


@dataclass
class _AttemptShare:
    """This machine's share of one attempt."""

    work: Work
    route: dict[str, str]
    deadline: float
    asked: float  # when its robot last asked after it
    waiting: list[str]
    is_vouched_for: bool  # no former process of this machine can have had it
    inputs: dict[str, Blob] = field(default_factory=dict)
    outputs: dict[str, Blob] = field(default_factory=dict)
    running: dict[str, Job] = field(default_factory=dict)
    trace: dict[str, TraceStep] = field(default_factory=dict)
    failure: Failure | None = None


class RequestRunner:
    """Runs this machine's share of any robot's requests, and passes each output on."""

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        messenger: Messenger,
        pool: WorkerPool,
        notices: Notices,
        observe: Observer,
    ) -> None:
        self._me = me
        self._loop = loop
        self._messenger = messenger
        self._pool = pool
        self._keeper = PartKeeper(loop, messenger, self._on_work)
        self._notices = notices
        self._precedences = precedences(me.problem)
        self._observe = observe
        self._began = loop.now()
        self._stragglers = Stragglers()
        self._shares: dict[str, _AttemptShare] = {}
        # Ended attempts, with what finished here: a late or repeated parcel starts nothing.
        self._ended: OrderedDict[str, tuple[str, ...]] = OrderedDict()
        # Those of lossless tasks that have ended here, until their robot is known to have heard.
        self._unconfirmed: dict[str, _AttemptShare] = {}
        messenger.on(Work, self._on_work)
        messenger.on(Ask, self._on_ask)
        messenger.on(Cancel, lambda sender, cancel, blobs: self.cancel(cancel.attempt))
        loop.every(0.5, self._expire)

    def cancel(self, attempt: str) -> None:
        self._messenger.cancel(attempt)
        self._keeper.cancel(attempt)
        if share := self._shares.get(attempt):
            self._end(share)
        else:
            self._remember(attempt, self._ended.get(attempt, ()))
            self._advance_followers(attempt)
        self._unconfirmed.pop(attempt, None)

    def progress(self, attempt: str) -> AttemptProgress:
        share = self._shares.get(attempt)
        moving = self._messenger.is_moving(attempt, _MOVING_SECONDS)
        active = moving or self._keeper.is_receiving(attempt)
        if share is None:
            return AttemptProgress(attempt, active, self._ended.get(attempt, ()))
        is_queued = any(self._awaits_turn(share, name) for name in share.waiting)
        return AttemptProgress(
            attempt, active or is_queued or bool(share.running), tuple(share.trace)
        )

    def has_begun(self, attempt: str, name: str) -> bool:
        share = self._shares.get(attempt)
        return name in (self._begun(share) if share else self._ended.get(attempt, ()))

    def close(self) -> None:
        """Tell the robots, so that they need not wait to find this machine silent."""
        for share in list(self._shares.values()):
            self._fail(share, Failure(share.work.attempt, replies.STOPPED, "it is shutting down"))

    def _on_work(self, sender: str, work: Work, blobs: Sequence[Blob]) -> None:
        _check(work, blobs, self._me.problem)
        if self._unconfirmed:
            self._forget_confirmed(work)
        if work.is_repeat:
            self._repeat(work.attempt)
        if work.attempt in self._ended or self._me.name not in work.hosts:
            return
        share = self._shares.get(work.attempt) or self._open(work)
        if share:
            share.inputs.update(zip(work.inputs, blobs, strict=False))
            share.outputs.update(zip(work.outputs, blobs[len(work.inputs) :], strict=True))
            share.trace.update((step.algorithm, step) for step in work.trace)
            self._advance(share)

    def _repeat(self, attempt: str) -> None:
        """A parcel of this attempt was lost somewhere. Nothing runs again."""
        if share := self._shares.get(attempt) or self._unconfirmed.get(attempt):
            for name in [n for n, step in share.trace.items() if step.machine == self._me.name]:
                self._pass_on(share, name, is_repeat=True)
            if share.failure:
                self._messenger.send(share.work.robot, share.failure)

    def _forget_confirmed(self, work: Work) -> None:
        """An attempt names all earlier ones of its task that are still open."""
        still_open = {turn.attempt for turn in work.follows}
        for key, share in list(self._unconfirmed.items()):
            is_earlier = share.work.algorithms == work.algorithms and precedes(key, work.attempt)
            if is_earlier and key not in still_open:
                del self._unconfirmed[key]

    def _open(self, work: Work) -> _AttemptShare | None:
        route = dict(zip(work.algorithms, work.hosts, strict=True))
        mine = [name for name, host in route.items() if host == self._me.name]
        now = self._loop.now()
        is_vouched_for = self._me.instance in work.instances
        share = _AttemptShare(work, route, now + work.remaining_seconds, now, mine, is_vouched_for)
        if barred := next((n for n in mine if not self._me.may_run(n, work.robot)), None):
            why = "the problem file does not allow it there"
            self._fail(share, Failure(work.attempt, replies.UNABLE, why, barred))
        elif len(self._shares) >= _MAX_SHARES:
            self._fail(share, Failure(work.attempt, replies.BUSY, "too many requests are open"))
        else:
            self._shares[work.attempt] = share
        return self._shares.get(work.attempt)

    def _advance(self, share: _AttemptShare) -> None:
        while share.work.attempt in self._shares and (name := self._next_to_start(share)):
            share.waiting.remove(name)
            given = [share.inputs[name]] if name in share.work.fed else []
            algorithm = self._me.problem.algorithms[name]
            earlier = [share.outputs[each] for each in algorithm.after]
            done = functools.partial(self._on_done, share, name)
            robot = share.work.robot
            is_ordered = algorithm.state == ROBOT_STATE
            if is_ordered and not self._stragglers.admits(robot, name, share.work.attempt):
                why = "a newer request has come first, and it takes them in order"
                self._fail(share, Failure(share.work.attempt, replies.TIMEOUT, why, name))
                return
            owner = jobs.copy_for(algorithm, robot).owner
            job = Job(name, jobs.RUN, given + earlier, done, share.deadline, owner, robot)
            job.attempt, job.clock_seconds = share.work.attempt, share.work.clock_seconds
            share.running[name] = job
            self._pool.submit(job)
            if owner or name in self._me.problem.lossless:
                self._advance_followers(share.work.attempt)

    def _advance_followers(self, attempt: str) -> None:
        for share in [each for each in self._shares.values() if each.work.follows]:
            if any(turn.attempt == attempt for turn in share.work.follows):
                self._advance(share)

    def _awaits_turn(self, share: _AttemptShare, name: str) -> bool:
        """Whether an earlier request of the robot has yet to reach its own copy."""
        earlier = (turn.attempt for turn in share.work.follows if turn.algorithm == name)
        return any(
            name in self._shares[key].waiting if key in self._shares else key not in self._ended
            for key in earlier
        )

    def _next_to_start(self, share: _AttemptShare) -> str | None:
        """A machine with slots keeps to the plan's order, and to that many runs at once."""
        slots = self._me.machine.slots
        if slots and len(share.running) >= slots:
            return None
        candidates = share.waiting[:1] if slots else share.waiting
        return next((name for name in candidates if self._is_ready(share, name)), None)

    def _is_ready(self, share: _AttemptShare, name: str) -> bool:
        if (name in share.work.fed and name not in share.inputs) or self._awaits_turn(share, name):
            return False
        algorithm = self._me.problem.algorithms[name]
        may_run = algorithm.repeatable or share.is_vouched_for
        return may_run and all(each in share.outputs for each in algorithm.after)

    def _on_done(self, share: _AttemptShare, name: str, outcome: Outcome) -> None:
        attempt = share.work.attempt
        for late in filter(lambda each: each.robot, outcome.late):
            how = [output_cargo(self._me.problem, name, ())], self._precedences[name]
            self._messenger.send(late.robot, LateOutput(late.attempt, name), [late.blob], "", *how)
        if attempt not in self._shares:
            return
        if outcome.warning:
            self._notices.event("hosted_node", name, f"{name}: {outcome.warning}")
        if outcome.code != replies.OK:
            self._observe(share.running[name], name in share.work.fed, outcome)
            self._fail(
                share, Failure(attempt, outcome.code, outcome.message, name, outcome.crashed)
            )
            return
        job = share.running.pop(name)
        share.outputs[name] = outcome.blobs[0]
        share.trace[name] = TraceStep(
            name, self._me.name, outcome.pid, outcome.queued_seconds, outcome.run_seconds
        )
        self._advance(share)
        self._pass_on(share, name)
        if not share.waiting and not share.running:
            self._end(share)
        self._observe(job, name in share.work.fed, outcome)

    def _pass_on(self, share: _AttemptShare, name: str, is_repeat: bool = False) -> None:
        work, problem = share.work, self._me.problem
        takers: dict[str, list[str]] = {}
        for later in share.route.keys() & problem.successors[name]:
            takers.setdefault(share.route[later], []).append(later)
        takers.pop(self._me.name, None)
        if is_returned(problem, work.robot, name, share.route):
            takers[work.robot] = []
        if not takers:
            return
        remaining = max(share.deadline - self._loop.now(), 0.0)
        onward = Work(
            work.attempt,
            work.robot,
            remaining,
            work.algorithms,
            work.hosts,
            work.fed,
            outputs=(name,),
            trace=tuple(share.trace.values()),
            follows=work.follows,
            instances=work.instances,
            is_repeat=is_repeat,
            clock_seconds=work.clock_seconds,
        )
        for target, there in takers.items():
            how = [output_cargo(problem, name, there)], self._precedences[name]
            self._messenger.send(target, onward, [share.outputs[name]], work.attempt, *how)

    def _fail(self, share: _AttemptShare, failure: Failure) -> None:
        share.failure = failure
        self._end(share)
        self._messenger.send(share.work.robot, failure)

    def _end(self, share: _AttemptShare) -> None:
        self._shares.pop(share.work.attempt, None)
        self._remember(share.work.attempt, self._begun(share))
        for job in share.running.values():
            self._pool.cancel(job)
        share.running.clear()
        if self._is_lossless(share) and share.work.hosts.count(share.work.robot) < len(share.route):
            share.inputs.clear()
            self._unconfirmed[share.work.attempt] = share
        self._advance_followers(share.work.attempt)

    def _begun(self, share: _AttemptShare) -> tuple[str, ...]:
        started = (name for name, job in share.running.items() if job.started is not None)
        return (*share.trace, *started)

    def _remember(self, attempt: str, begun: tuple[str, ...]) -> None:
        self._ended[attempt] = begun
        if len(self._ended) > _MAX_REMEMBERED:
            self._ended.popitem(last=False)

    def _on_ask(self, sender: str, ask: Ask, blobs: Sequence[Blob]) -> None:
        for share in [self._shares[key] for key in ask.attempts if key in self._shares]:
            share.asked = self._loop.now()
            # Those that it does not ask after are over, though perhaps before this process began.
            follows = tuple(turn for turn in share.work.follows if turn.attempt in ask.attempts)
            if follows != share.work.follows:
                share.work = dataclasses.replace(share.work, follows=follows)
                self._advance(share)
        for attempt in ask.vouched if ask.instance == self._me.instance else ():
            if vouched := self._shares.get(attempt):
                vouched.is_vouched_for = True
                self._advance(vouched)
        progress, uptime = tuple(map(self.progress, ask.attempts)), self._loop.now() - self._began
        self._messenger.send(sender, Tell(progress, self._me.instance, uptime))

    def _is_lossless(self, share: _AttemptShare) -> bool:
        return not self._me.problem.lossless.isdisjoint(share.route)

    def _expire(self) -> None:
        now = self._loop.now()
        self._unconfirmed = {key: x for key, x in self._unconfirmed.items() if now < x.deadline}
        for attempt in [key for key, share in self._shares.items() if self._is_over(share)]:
            self.cancel(attempt)

    def _is_over(self, share: _AttemptShare) -> bool:
        """Past its deadline, or its robot is gone or has forgotten it."""
        is_at_work = any(job.started is not None for job in share.running.values())
        patience = _UNASKED_AT_WORK_SECONDS if is_at_work else _UNASKED_SECONDS
        now = self._loop.now()
        is_forsaken = share.work.robot != self._me.name and now - share.asked > patience
        return now > share.deadline or (is_forsaken and not self._is_lossless(share))


def _check(work: Work, blobs: Sequence[Blob], problem: Problem) -> None:
    """Raise PayloadError unless the parcel makes sense for this problem."""
    routed = set(work.algorithms)
    if not {*routed, *work.outputs} <= problem.algorithms.keys() or not routed >= {*work.inputs}:
        raise PayloadError(f"work for {work.robot:.60} names an unknown algorithm")
    if len(work.hosts) != len(work.algorithms) or len(blobs) != len(work.inputs + work.outputs):
        raise PayloadError(f"work for {work.robot:.60} is incomplete")
