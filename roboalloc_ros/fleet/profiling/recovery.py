"""Finds out soon that an algorithm which had slowed or failed here is well again."""

from __future__ import annotations

import math
from collections.abc import Callable

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome

_LEAST_PAUSE_SECONDS = 5.0  # it has had no work for so long, and leaves as long between two runs
_SLOW_PAUSE = 20  # times what a run took with its load, so that it takes 5% of a worker
_UNFIT_SECONDS = 10.0  # at most: a machine that is of no use until then can spare more
_QUICKER = 1.25  # than its figure; one run is too noisy to tell of less


class RecoveryWatch:
    """One run on recent input now and then. Only if that goes well is a measurement worth it.

    A first run that hangs may only have become slow, but a long wait for it would miss a recovery.
    So most runs get no longer than they once needed.
    """

    def __init__(
        self, loop: Loop, pool: WorkerPool, samples: Samples, measurements: Measurements
    ) -> None:
        self._loop = loop
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._due: dict[str, float] = {}
        self._hasty_until: dict[str, float] = {}

    def finds(self, name: str) -> bool:
        """For a background thread. It runs the algorithm if that is due."""
        measured, began = self._measurements, self._loop.now()
        with self._loop.held():
            is_unfit, usual = measured.is_unfit(name), measured.seconds_of_late(name)
            is_idle = began - measured.updated(name) > _LEAST_PAUSE_SECONDS
            is_doubted = (is_unfit or measured.has_slowed(name)) and name in self._samples.recent
        if not (is_doubted and is_idle and began >= self._due.get(name, -math.inf)):
            return False
        is_hasty = began < self._hasty_until.get(name, -math.inf)
        outcome = self._run(name, is_hasty)
        if outcome.code == replies.OK and outcome.cold and not is_unfit:
            outcome = self._run(name, is_hasty)
        now = self._loop.now()
        rested = now + _SLOW_PAUSE * (now - began)
        due = min(rested, began + _UNFIT_SECONDS) if is_unfit else rested
        self._due[name] = max(due, now + _LEAST_PAUSE_SECONDS)
        if not is_hasty:
            self._hasty_until[name] = rested
        if outcome.code == replies.OK and (is_unfit or _QUICKER * outcome.worked_seconds < usual):
            return True
        with self._loop.held():
            if outcome.code == replies.RAISED and is_unfit:
                self._pool.group(Copy(name)).give_up(outcome.pid, "it still fails")
                self._samples.fetch_recent(name)
            self._pool.release(name)
        return False

    def _run(self, name: str, is_hasty: bool) -> Outcome:
        """No request waits for it, so a hang is soon given up."""

        def submit(done: Callable[[Outcome], None]) -> None:
            if name not in self._samples.recent:
                done(Outcome(replies.STOPPED))
                return
            arguments = self._samples.recent.read(name)
            job = Job(name, jobs.RUN, arguments, done, self._loop.now(), is_hasty=is_hasty)
            self._pool.submit(job)

        return self._loop.await_call(submit, math.inf) or Outcome(replies.STOPPED)
