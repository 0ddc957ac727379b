"""The host's side of a request: run what the route puts here, and pass each result on."""

from __future__ import annotations

import dataclasses
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Protocol

from roboalloc_ros.fleet.base.identity import HeldRevisions
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.handovers import Handovers
from roboalloc_ros.fleet.host.kept_parts import PartKeeper
from roboalloc_ros.fleet.host.kept_runs import KeptRuns
from roboalloc_ros.fleet.host.pool import OTHER_VERSION, WorkerPool
from roboalloc_ros.fleet.host.share import AttemptShare, check_work, revision_for
from roboalloc_ros.fleet.host.stragglers import OVERTAKEN, Stragglers
from roboalloc_ros.fleet.host.turns import Turns
from roboalloc_ros.fleet.link.cargo import output_cargo
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import (
    Ask,
    AttemptProgress,
    Cancel,
    Failure,
    Farewell,
    Heir,
    LateOutput,
    Tell,
    Work,
)
from roboalloc_ros.fleet.workers.incoming import reads_ahead
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome
from roboalloc_ros.model.parts import ROBOT_STATE

Observer = Callable[[Job, bool, Outcome], None]
"""Hears of each run: the job, whether its first argument is an input, the outcome."""

_MAX_SHARES = 1024
_MAX_REMEMBERED = 2048
_MOVING_SECONDS = 0.5
_UNASKED_SECONDS, _UNASKED_AT_WORK_SECONDS = 5.0, 30.0
"""A robot asks after its attempts ten times a second. A run under way outlasts a longer gap."""


class KnownCosts(Protocol):
    """What this machine has measured of its algorithms."""

    def run_seconds(self, name: str) -> float: ...

    def is_unfit(self, name: str) -> bool: ...


class RequestRunner:
    """Runs this machine's share of any robot's requests, and passes each output on.

    `note_failure` gets the algorithm, the robot and the words of each run that fails.
    """

    def __init__(
        self,
        held: HeldRevisions,
        loop: Loop,
        messenger: Messenger,
        pool: WorkerPool,
        handovers: Handovers,
        health: PeerHealth,
        notices: Notices,
        observe: Observer,
        known: KnownCosts,
        cores: float,
        note_failure: Callable[[str, str, str], None],
    ) -> None:
        self._note_failure = note_failure
        self.kept = KeptRuns(loop, pool)
        self._held = held
        self._name, self._instance = held.me.name, held.me.instance
        self._handovers = handovers
        self._loop = loop
        self._messenger = messenger
        self._pool = pool
        self._keeper = PartKeeper(loop, messenger, health, self._on_work)
        self._notices = notices
        self._observe = observe
        self._known = known
        self._began = loop.now()
        self._stragglers = Stragglers()
        self._turns = Turns(cores, loop.processor_seconds)
        self._shares: dict[str, AttemptShare] = {}
        # Ended attempts, with what finished here: a late or repeated parcel starts nothing.
        self._ended: OrderedDict[str, tuple[str, ...]] = OrderedDict()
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

    def progress(self, attempt: str) -> AttemptProgress:
        share = self._shares.get(attempt)
        moving = self._messenger.is_moving(attempt, _MOVING_SECONDS)
        active = moving or self._keeper.is_receiving(attempt)
        if share is None:
            return AttemptProgress(attempt, active, self._ended.get(attempt, ()))
        # One that lacks a parcel is not queued, or that loss would show only in its turn.
        supplied = filter(share.has_arguments, share.waiting)
        is_queued = any(self._awaits_turn(share, name) for name in supplied)
        return AttemptProgress(
            attempt, active or is_queued or bool(share.running), tuple(share.trace)
        )

    def has_begun(self, attempt: str, name: str) -> bool:
        share = self._shares.get(attempt)
        return name in (self._begun(share) if share else self._ended.get(attempt, ()))

    def close(self) -> None:
        """Tell the robots, so that they need not wait to find this machine silent."""
        for robot, algorithm in sorted(self.kept.users):
            self._messenger.send(robot, Farewell(algorithm))
        for share in list(self._shares.values()):
            self._fail(share, Failure(share.work.attempt, replies.STOPPED, "it is shutting down"))

    def _on_work(self, sender: str, work: Work, blobs: Sequence[Blob]) -> None:
        check_work(work, blobs)
        share = self._shares.get(work.attempt)
        is_over = work.attempt in self._ended and not (share or (work.is_repeat and work.request))
        if is_over or self._name not in work.hosts:
            return
        if share and work.is_repeat:
            self._repeat(share)
        if share := share or self._open(work):
            share.take_in(work, blobs)
            self._advance(share)

    def _repeat(self, share: AttemptShare) -> None:
        """A parcel of this attempt was lost somewhere. Nothing runs again."""
        share.work = dataclasses.replace(share.work, is_repeat=True)
        for name in [n for n, step in share.trace.items() if step.machine == self._name]:
            if name in share.outputs:
                self._pass_on(share, name)

    def _open(self, work: Work) -> AttemptShare | None:
        route = dict(zip(work.algorithms, work.hosts, strict=True))
        mine = [name for name, host in route.items() if host == self._name]
        now = self._loop.now()
        is_vouched_for = self._instance in work.instances
        if not (me := revision_for(work, self._held, self._messenger.origin)):
            self._remember(work.attempt, ())
            failure = Failure(work.attempt, replies.UNABLE, OTHER_VERSION, mine[0])
            self._messenger.send(work.robot, failure)
            return None
        share = AttemptShare(
            me, work, route, now + work.remaining_seconds, now, mine, is_vouched_for
        )
        if barred := next(
            (n for n in mine if not me.may_run(share.runnable(n).name, work.robot)), None
        ):
            why = "the problem file does not allow it there"
            self._fail(share, Failure(work.attempt, replies.UNABLE, why, barred))
        elif len(self._shares) >= _MAX_SHARES:
            self._fail(share, Failure(work.attempt, replies.BUSY, "too many requests are open"))
        else:
            self._shares[work.attempt] = share
        return self._shares.get(work.attempt)

    def _advance(self, share: AttemptShare) -> None:
        while self._shares.get(share.work.attempt) is share and (
            name := self._next_to_start(share)
        ):
            share.waiting.remove(name)
            self._start(share, name)

    def _start(self, share: AttemptShare, name: str) -> None:
        def done(outcome: Outcome) -> None:
            self._on_done(share, job, outcome)

        work, job = share.work, share.job_for(name, done)
        copy, algorithm = Copy(name, job.owner), share.me.problem.algorithms[name]
        share.running[name] = job
        is_ordered = algorithm.state == ROBOT_STATE and not work.is_rehearsal
        if name in work.skipped:
            self._skip(job)
        elif not self.kept.has_run(work.request, name) and self._handovers.redirects(
            copy, work.robot
        ):
            self._fail(share, Failure(work.attempt, replies.MOVED, "its copy has moved", name))
        elif work.request:
            self.kept.submit(work, job)
        elif is_ordered and not self._stragglers.admits(work.robot, name, work.attempt):
            self._fail(share, Failure(work.attempt, replies.TIMEOUT, OVERTAKEN, name))
        else:
            self._pool.submit(job)
        if copy.owner or name in share.me.problem.lossless:
            self._advance_followers(work.attempt)

    def _skip(self, job: Job) -> None:
        seconds = self._known.run_seconds(job.algorithm)
        outcome = Outcome(replies.OK, blobs=[codec.NO_RESULT], run_seconds=seconds)
        if self._is_unfit(job):
            outcome = Outcome(replies.UNABLE, "it fails there")
        self._loop.later(outcome.run_seconds, lambda: job.done(outcome))

    def _is_unfit(self, job: Job) -> bool:
        is_in_force = job.version == self._held.me.versions.get(job.algorithm)
        return is_in_force and self._known.is_unfit(job.algorithm)

    def _advance_followers(self, attempt: str) -> None:
        for share in [each for each in self._shares.values() if each.work.follows]:
            if any(turn.attempt == attempt for turn in share.work.follows):
                self._advance(share)

    def _awaits_turn(self, share: AttemptShare, name: str) -> bool:
        """Whether an earlier request of the robot has yet to reach its own copy."""
        earlier = (turn.attempt for turn in share.work.follows if turn.algorithm == name)
        return any(
            key not in self._shares or name in self._shares[key].waiting
            for key in earlier
            if key not in self._ended
        )

    def _next_to_start(self, share: AttemptShare) -> str | None:
        """A machine with slots keeps to the plan's order, and to that many runs at once."""
        slots = share.me.machine.slots
        if slots and len(share.running) >= slots:
            return None
        candidates = share.waiting[:1] if slots else share.waiting
        return next((name for name in candidates if self._is_ready(share, name)), None)

    def _is_ready(self, share: AttemptShare, name: str) -> bool:
        algorithm = share.me.problem.algorithms[name]
        may_run = algorithm.repeatable or share.is_vouched_for or name in share.work.skipped
        return may_run and share.has_arguments(name) and not self._awaits_turn(share, name)

    def _on_done(self, share: AttemptShare, job: Job, outcome: Outcome) -> None:
        """A run is observed also if nobody waits for it any more: those are the slow ones."""
        self._go_on(share, job, outcome)
        was_tried = job.started is not None or outcome.code == replies.UNABLE
        is_in_force = job.version == self._held.me.versions.get(job.algorithm)
        is_real = not (job.is_rehearsal or job.family in share.work.skipped)
        if was_tried and is_in_force and is_real:
            self._observe(job, job.family in share.work.fed, outcome)

    def _go_on(self, share: AttemptShare, job: Job, outcome: Outcome) -> None:
        attempt, name = share.work.attempt, job.family
        for late in filter(lambda each: each.robot, outcome.late):
            how = [output_cargo(share.me.problem, name, ())], share.me.precedences[name]
            self._messenger.send(late.robot, LateOutput(late.attempt, name), [late.blob], "", *how)
        if self._shares.get(attempt) is not share:
            return
        if outcome.code in replies.FAILURES:
            self._note_failure(name, job.robot, outcome.message)
        if outcome.warning:
            self._notices.event("hosted_node", name, f"{name}: {outcome.warning}")
        if outcome.code != replies.OK:
            is_unfit = outcome.code in replies.FAILURES and self._is_unfit(job)
            facts = outcome.code, outcome.message, name, outcome.crashed, is_unfit
            self._fail(share, Failure(attempt, *facts))
            return
        if (origin := self._handovers.origin_of(Copy(name, job.owner), outcome.pid)) != outcome.pid:
            share.heirs.add(Heir(outcome.pid, origin))
        share.note_run(job, outcome, self._loop.now())
        share.turns[name] = self._turn_after(job, outcome, share.me.precedences[name].weight)
        self._advance(share)
        self._pass_on(share, name)
        if not share.waiting and not share.running:
            self._end(share)

    def _turn_after(self, job: Job, outcome: Outcome, weight: float) -> float:
        """A worker's first run may be far slower than the next."""
        if outcome.cold or job.started is None or job.is_rehearsal:
            return 0.0
        copy, now = Copy(job.algorithm, job.owner), self._loop.now()
        group = self._pool.group(copy)
        workers, recipe = len(group.workers) or 1, group.recipe
        # A lone worker that reads ahead restores the next frame during its run.
        held = outcome.run_seconds + outcome.decode_seconds * (
            workers > 1 or not reads_ahead(recipe.algorithm)
        )
        busy, cpu = (
            recipe.experience.batches.in_a_full_batch(outcome.batch, x, recipe.algorithm.batch)
            for x in (held, outcome.cpu_seconds)
        )
        return max(
            self._turns.at_workers(copy, job.robot, now, busy, workers),
            self._turns.at_cores(job.algorithm, job.robot, now, cpu, weight),
        )

    def _pass_on(self, share: AttemptShare, name: str) -> None:
        problem = share.me.problem
        for target, there in share.takers_of(name).items():
            onward = share.onward(name, self._loop.now())
            how = [output_cargo(problem, name, there)], share.me.precedences[name]
            self._messenger.send(target, onward, [share.outputs[name]], onward.attempt, *how)

    def _fail(self, share: AttemptShare, failure: Failure) -> None:
        self._end(share)
        self._messenger.send(share.work.robot, failure)

    def _end(self, share: AttemptShare) -> None:
        self._shares.pop(share.work.attempt, None)
        self._remember(share.work.attempt, self._begun(share))
        for job in share.running.values():
            if not job.owner:
                # Nobody waits for it now, so a hang is found sooner. A state is worth the wait.
                job.deadline = min(job.deadline, self._loop.now())
            self._pool.cancel(job)
        share.running.clear()
        self._advance_followers(share.work.attempt)

    def _begun(self, share: AttemptShare) -> tuple[str, ...]:
        """A lossless request's job counts, since it stays in the queue."""
        is_kept = bool(share.work.request)
        started = (n for n, job in share.running.items() if is_kept or job.started is not None)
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
        for attempt in ask.vouched if ask.instance == self._instance else ():
            if vouched := self._shares.get(attempt):
                vouched.is_vouched_for = True
                self._advance(vouched)
        progress, uptime = tuple(map(self.progress, ask.attempts)), self._loop.now() - self._began
        self._messenger.send(sender, Tell(progress, self._instance, uptime))

    def _expire(self) -> None:
        self.kept.expire()
        for attempt in [key for key, share in self._shares.items() if self._is_over(share)]:
            self.cancel(attempt)

    def _is_over(self, share: AttemptShare) -> bool:
        """Past its deadline, or its robot is gone or has forgotten it."""
        is_at_work = any(job.started is not None for job in share.running.values())
        patience = _UNASKED_AT_WORK_SECONDS if is_at_work else _UNASKED_SECONDS
        now = self._loop.now()
        is_forsaken = share.work.robot != self._name and now - share.asked > patience
        return now > share.deadline or (is_forsaken and not share.work.request)
