"""Measure each algorithm that may run here, in the real workers, one algorithm at a time."""

from __future__ import annotations

import functools
import logging
import math
import random
from collections.abc import Collection, Sequence

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.profiling.fitness import Fitness
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.overhead import OverheadMeter
from roboalloc_ros.fleet.profiling.recovery import RecoveryWatch
from roboalloc_ros.fleet.profiling.sample_runs import SampleRuns
from roboalloc_ros.fleet.profiling.samples import Samples, input_of, output_of
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.messages import (
    FAILED_ON_SAMPLE,
    MEASURED,
    NO_GPU_ROOM,
    NO_SAMPLE,
    OPTED_OUT,
    PENDING,
    UNABLE,
    Briefing,
)
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, Outcome, StreamUsage
from roboalloc_ros.model.parts import Algorithm

log = logging.getLogger(__name__)

_RETRY_UNABLE_SECONDS = 30.0
_WEIGH_SERVING_SECONDS = 30.0  # state grows slowly
# A robot that has never had a briefing starts to profile by itself after so long.
_ALONE_SECONDS = 15.0
_RECENT_SECONDS = 30.0  # a sample that came since is not fetched again
_FETCH_SECONDS = 10.0  # for a frame to cross a poor link
_FETCHES = 10  # within that: none is sent while another parcel comes from the same machine
# A machine is busy when it starts, so its first figures are kept for only this part of a period.
_FIRST_PERIOD = (0.05, 0.15)


class Profiler:
    """Decides when an algorithm is due to be measured, and runs it on samples to do so.

    A server decides that alone. A robot measures only what the allocator's briefing allows it,
    unless it has never had one.
    """

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        overhead: OverheadMeter,
        fitness: Fitness,
        period: float,
    ) -> None:
        self._me = me
        self._loop = loop
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._overhead = overhead
        self._fitness = fitness
        self._runs = SampleRuns(loop, pool, samples, measurements, overhead, me.machine.is_robot)
        self._recovery = RecoveryWatch(loop, pool, samples, measurements)
        self._period = period or math.inf
        self._settled = loop.now() + self._period * random.uniform(*_FIRST_PERIOD)
        # When each was last tried, and on which samples.
        self._tried: dict[str, tuple[float, list[str]]] = {}
        self._next_weighing: dict[str, float] = {}
        self._sampled: set[str] = set()
        self._restored: set[str] = set()
        self._briefing = Briefing()
        self._started = loop.now()

    def hear(self, briefing: Briefing) -> None:
        self._briefing = briefing

    def adopt(self, me: Identity, changed: Collection[str]) -> None:
        """A new version that serves here is measured by its requests, which no sample holds up."""
        self._me = me
        self._samples.adopt(me.problem, changed)
        self._measurements.adopt(me, changed)
        self._fitness.forget(changed)
        self._sampled.difference_update(changed)
        for name in filter(me.may_run, changed):
            self._restored.discard(name)
            self._tried.pop(name, None)
            if self._pool.is_loaded(name) and self._measurements.state(name) == MEASURED:
                self._tried[name] = self._loop.now(), self._samples.keys_for(name)
                self._weigh_serving(name)

    def start(self) -> None:
        measured = self._measurements
        self._restored = {name for name in measured.names if measured.state(name) == MEASURED}
        self._tried = dict.fromkeys(self._restored, (self._loop.now(), []))
        self._loop.keep_doing(self._round, 0.5)

    def observe(self, job: Job, fed: bool, outcome: Outcome) -> None:
        """A real run keeps the figures fresh, and supplies samples that are lacking."""
        self._measurements.count_work(job.algorithm, outcome)
        if job.robot != self._me.name:
            self._overhead.note_run(job.attempt)
        if outcome.code == replies.UNABLE:
            self._measurements.mark_unable(job.algorithm, outcome.message)
        self._fitness.hear(job, outcome)
        if outcome.code != replies.OK:
            return
        if not (outcome.silent and job.algorithm in self._samples.recent):
            self._samples.note_run(job.algorithm, job.arguments)
        if not outcome.cold:
            self._runs.record(job.algorithm, job.arguments, fed, outcome)
            self._measurements.count_real_run(job.algorithm)
        keys = [output_of(each) for each in self._algorithm(job.algorithm).after]
        if fed:
            keys.insert(0, input_of(job.family))
        keys.append(output_of(job.family))
        for key, blob in zip(keys, (*job.arguments, outcome.blobs[0]), strict=True):
            self._samples.offer(key, blob)

    def observe_stream(self, name: str, outcome: Outcome) -> None:
        if outcome.code == replies.UNABLE:
            self._measurements.mark_unable(name, outcome.message)
        elif outcome.usage:
            usage = StreamUsage(*outcome.usage)
            self._measurements.add_stream(name, self._loop.now(), usage)
            self._measurements.count_real_run(name)
            if not self._me.machine.is_robot:
                self._overhead.note_stream(usage)

    def _algorithm(self, name: str) -> Algorithm:
        return self._pool.recipes[name].algorithm

    def _weigh_serving(self, name: str) -> None:
        workers = self._pool.workers_of(name)
        self._loop.in_background(
            lambda: self._algorithm(name).least_workers * max(x.held_bytes() for x in workers),
            functools.partial(self._measurements.note_resident, name),
        )

    def _round(self) -> None:
        for name in self._me.problem.algorithms:
            if name not in self._sampled and self._should_make_samples(name):
                self._make_samples(name)
        for name in self._measurements.names:
            if self._algorithm(name).holds_state and self._watch_serving(name):
                continue
            if self._is_due(name) or (self._may_recheck(name) and self._recovery.finds(name)):
                self._profile(name)
            elif arguments := self._to_warm_up(name):
                self._pool.perform(name, jobs.RUN, arguments)

    def _watch_serving(self, name: str) -> bool:
        """Whether a copy with state is here. No other may then start, so that one is measured."""
        with self._loop.held():
            groups, measured, now = self._pool.serving(name), self._measurements, self._loop.now()
            workers = [worker for group in groups for worker in group.workers if worker.loaded]
            if workers and measured.state(name) in (PENDING, UNABLE):
                is_wanted = self._algorithm(name).profile
                measured.conclude(name, NO_SAMPLE if is_wanted else OPTED_OUT)
            if not (any(each.runs for each in workers) and now > self._next_weighing.get(name, 0)):
                return bool(groups)
            self._next_weighing[name] = now + _WEIGH_SERVING_SECONDS
        held = max(worker.held_bytes() for worker in workers)
        self._loop.call(measured.note_held, name, held)
        return True

    def _should_make_samples(self, name: str) -> bool:
        """Sample files tend to lie on a robot. A function, though, may import a whole model."""
        if not self._me.machine.is_robot:
            return any(self._algorithm(each).family == name for each in self._restored)
        has_files = bool(self._algorithm(name).sample.files)
        return has_files or self._briefing.about(name).wants_sample

    def _to_warm_up(self, name: str) -> Sequence[Blob]:
        """For a copy that was loaded before there was a sample, and that has had no work since."""
        with self._loop.held():
            if not (self._algorithm(name).profile and self._pool.is_cold(name)):
                return ()
            if not self._me.machine.is_robot:
                self._fetch_samples(name)
            return self._runs.arguments(name, 0)

    def _is_due(self, name: str) -> bool:
        with self._loop.held():
            if self._me.machine.is_robot and not self._may_try(name):
                return False
            if self._measurements.why(name) == NO_GPU_ROOM:
                return not self._pool.gpus.room.why_no_room(self._pool.recipes[name])
            if name not in self._tried:
                return True
            when, keys = self._tried[name]
            now = self._loop.now()
            if self._measurements.state(name) == UNABLE:
                return now - when > _RETRY_UNABLE_SECONDS and not self._measurements.is_unfit(name)
            is_stale = now - max(when, self._measurements.updated(name)) > self._period
            if not self._algorithm(name).profile:
                return False
            if name in self._restored and not is_stale:
                return False
            self._fetch_samples(name)
            if is_stale:
                self._measurements.expect_less(name)
            is_stale = is_stale or self._is_from_the_start(name, when)
            is_new = keys != self._at_hand(name) and not self._measurements.is_real(name)
            is_due = not self._samples.missing(name) and (is_stale or is_new)
            has_failed = self._measurements.why(name).startswith(FAILED_ON_SAMPLE)
            if has_failed and self._samples.recent.came(name) == -math.inf:
                self._samples.fetch_recent(name)
            elif has_failed and self._samples.recent.came(name) > when:
                return True
        return is_due and self._has_fresh_sample(name)

    def _has_fresh_sample(self, name: str) -> bool:
        """Fetches one if it can. Real figures never give way to those of an older sample."""
        recent, asked = self._samples.recent, self._loop.now()
        with self._loop.held():
            is_coming = recent.came(name) < asked - _RECENT_SECONDS
            is_coming = is_coming and self._samples.fetch_recent(name)
        for _ in range(_FETCHES * is_coming):
            if self._loop.wait_until(lambda: recent.came(name) >= asked, _FETCH_SECONDS / _FETCHES):
                break
            self._loop.call(self._samples.fetch_recent, name)
        with self._loop.held():
            if name in recent or not self._measurements.is_real(name):
                return True
            self._tried[name] = self._loop.now(), self._at_hand(name)
            return False

    def _may_recheck(self, name: str) -> bool:
        with self._loop.held():
            is_allowed = not self._me.machine.is_robot or self._may_try(name)
            is_allowed = is_allowed and not self._algorithm(name).is_stream
            return is_allowed and (self._period < math.inf or self._measurements.is_unfit(name))

    def _may_try(self, name: str) -> bool:
        if self._briefing.digest:
            return self._me.name in self._briefing.about(name).testers
        is_alone = self._loop.now() > self._started + _ALONE_SECONDS
        return is_alone and (self._measurements.can_run(name) or name in self._tried)

    def _fetch_samples(self, name: str) -> None:
        for key in self._samples.missing(name):
            self._samples.fetch(key)

    def _is_from_the_start(self, name: str, tried: float) -> bool:
        return tried < self._settled < self._loop.now() and not self._measurements.is_in_use(name)

    def _at_hand(self, name: str) -> list[str]:
        return [key for key in self._samples.keys_for(name) if self._samples.count(key)]

    def _profile(self, name: str) -> None:
        self._loop.call(self._measurements.begin, name)
        self._restored.discard(name)
        self._make_samples(name)
        with self._loop.held():
            keys, ready = self._at_hand(name), not self._samples.missing(name)
        outcome, why = self._pool.perform(name, jobs.CHECK), NO_SAMPLE
        if outcome.code == replies.OK:
            self._loop.call(self._measurements.note_code, name, outcome.is_class)
        if not self._algorithm(name).profile:
            why = OPTED_OUT
        elif outcome.code == replies.OK and ready:
            is_stream = self._algorithm(name).is_stream
            outcome = self._runs.weigh(name) if is_stream else self._runs.measure(name)
            why = f"{FAILED_ON_SAMPLE}: {outcome.message}"
        with self._loop.held():
            self._tried[name] = (self._loop.now(), keys)
            self._pool.release(name)
            if outcome.code == replies.UNABLE:
                self._measurements.mark_unable(name, outcome.message)
                return
            if outcome.code == replies.STOPPED:
                del self._tried[name]
                why = NO_SAMPLE
            why = NO_GPU_ROOM if outcome.code == replies.BUSY else why
            self._measurements.conclude(name, why)
            if self._measurements.state(name) != MEASURED:
                log.info("%s is not measured: %s", name, why)

    def _make_samples(self, name: str) -> None:
        sample, name = self._algorithm(name).sample, self._algorithm(name).family
        is_due = name not in self._sampled and (sample.function or sample.files)
        self._sampled.add(name)
        if not is_due:
            return
        outcome = self._pool.perform(name, jobs.SAMPLE)
        with self._loop.held():
            self._pool.release(name)
            for blob in outcome.blobs:
                self._samples.add(input_of(name), blob)
        if outcome.code != replies.OK:
            log.warning("no sample for %s can be made here: %s", name, outcome.message)
