"""The runs of lossless requests. A copy runs each request once, however often it is asked to."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.stragglers import OVERTAKEN, Stragglers, precedes
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.peer_messages import Work
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.model.parts import NO_STATE


@dataclass
class _KeptRun:
    """`job` is what the pool has. `asker` is the latest attempt's, which gets the `outcome`."""

    job: Job
    asker: Job
    outcome: Outcome | None = None


class KeptRuns:
    """A run outlives its attempt, and keeps its place in the queue, until its request is over."""

    def __init__(self, loop: Loop, pool: WorkerPool) -> None:
        self._now = loop.now
        self._pool = pool
        self._order = Stragglers()
        self._runs: dict[tuple[str, str], _KeptRun] = {}  # by request and algorithm

    def __len__(self) -> int:
        return len(self._runs)

    @property
    def users(self) -> set[tuple[str, str]]:
        """Each robot that has lately asked for an algorithm, with that algorithm."""
        return {(run.job.robot, run.job.family) for run in self._runs.values()}

    def submit(self, work: Work, job: Job) -> None:
        """As the pool's. Only a new attempt tries again what has failed."""
        name = job.family
        self._forget_before(work.oldest_request, name)
        run = self._runs.get((work.request, name))
        if run and run.outcome is None:
            run.asker = job
        elif (
            run
            and run.outcome
            and (run.job.attempt == job.attempt or self.has_run(work.request, name))
        ):
            job.done(run.outcome)
        elif self._is_ordered(name) and not self._order.admits(job.robot, name, work.request):
            job.done(Outcome(replies.TIMEOUT, OVERTAKEN))
        else:
            run = self._runs[work.request, name] = _KeptRun(job, job)
            run.job = dataclasses.replace(job, done=functools.partial(self._on_done, run))
            self._pool.submit(run.job)

    def has_run(self, request: str, name: str) -> bool:
        run = self._runs.get((request, name))
        return bool(run and run.outcome and run.outcome.code in (replies.OK, replies.RAISED))

    def expire(self) -> None:
        for key in [key for key, run in self._runs.items() if self._now() > run.asker.deadline]:
            self._forget(*key)

    def _on_done(self, run: _KeptRun, outcome: Outcome) -> None:
        if outcome.code == replies.MOVED:
            self._order.forget(run.job.robot, run.job.family)
        run.outcome = dataclasses.replace(outcome, late=(), warning="")
        run.asker.started, run.asker.company = run.job.started, run.job.company
        run.asker.done(outcome)

    def _forget_before(self, oldest: str, name: str) -> None:
        for key in [key for key in self._runs if key[1] == name and precedes(key[0], oldest)]:
            self._forget(*key)

    def _forget(self, request: str, name: str) -> None:
        run = self._runs.pop((request, name))
        self._order.close(run.job.robot, name, request)
        if run.outcome is None:
            self._pool.cancel(run.job)

    def _is_ordered(self, name: str) -> bool:
        algorithm = self._pool.recipes[name].algorithm
        return algorithm.state != NO_STATE or not algorithm.repeatable
