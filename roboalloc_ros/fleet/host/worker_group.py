"""One algorithm on one machine: the workers for its queue, and are replaced if they fail."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.queue import JobQueue
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.time_limits import CANCEL_SECONDS, time_limit
from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.model.units import format_bytes, format_seconds

log = logging.getLogger(__name__)

_LINGER_SECONDS = 5.0  # requests under the old map may still arrive
_LONGEST_BACKOFF_SECONDS = 30.0

StartWorker = Callable[..., Worker]
"""Takes what `Worker` takes."""


class WorkerGroup:
    """The workers of one algorithm on this machine, and the queue of jobs that wait for them.

    `assigned` is how many workers the map wants here. `started` is called when any job starts.
    """

    def __init__(
        self,
        recipe: Recipe,
        loop: Loop,
        max_queue: int,
        memory: float,
        started: Callable[[], None],
        start_worker: StartWorker,
    ) -> None:
        self.assigned = 0
        self._started = started
        self._new_worker = start_worker
        self.workers: list[Worker] = []
        self.retiring: set[Worker] = set()
        self._recipe = recipe
        self._name = recipe.algorithm.name
        self._loop = loop
        self._memory_limit = recipe.algorithm.memory_limit or memory
        self._queue = JobQueue(max_queue)
        self._last_used = self._usual_seconds = self._backoff = self._restart_at = 0.0

    def submit(self, job: Job) -> None:
        if not self._queue.admit(job):
            job.done(Outcome(replies.BUSY, f"{len(self._queue)} requests wait for it already"))
            return
        job.submitted = self._last_used = self._loop.now()
        known = self._recipe.experience
        known.largest_job_bytes = max(known.largest_job_bytes, sum(map(len, job.arguments)))
        self._dispatch()

    def cancel(self, job: Job) -> None:
        self._queue.withdraw(job)
        for worker in self.workers:
            if worker.job is job and self._recipe.algorithm.action:
                job.cancelled = self._loop.now()
                worker.send(jobs.CANCEL, ())

    def release(self) -> None:
        """Unload now, unless it is assigned or in use."""
        if not self.assigned and not self._queue:
            for worker in [each for each in self.workers if each.job is None]:
                self._retire(worker)

    def assign(self, workers: int) -> None:
        if self.assigned:
            # It may be wanted again in a moment, as a standby.
            self._last_used = self._loop.now()
        self.assigned = workers

    def held_bytes(self) -> int:
        return sum(worker.held_bytes() for worker in self.workers)

    def tend(self) -> None:
        now = self._loop.now()
        for worker in list(self.workers):
            if worker.job and (fault := self._fault(worker, worker.job, now)):
                self._replace(worker, Outcome(replies.WORKER_LOST, fault))
        if not self.assigned:
            if now - self._last_used > _LINGER_SECONDS:
                self.release()
        elif now >= self._restart_at:
            while len(self.workers) < self.assigned:
                self._load(self._start_worker())
        if self.assigned and not self._queue:
            for worker in [each for each in self.workers[self.assigned :] if each.job is None]:
                self._retire(worker)

    def _dispatch(self) -> None:
        while self._queue:
            worker = next((each for each in self.workers if each.job is None), None)
            if worker is None and self.workers:
                self._send_ahead(self.workers[0])
                return
            worker = worker or self._start_worker()
            if not worker.loaded and self._queue.first.action in (jobs.RUN, jobs.WEIGH):
                self._load(worker)
            else:
                self._begin(worker, self._queue.take())

    def _send_ahead(self, worker: Worker) -> None:
        """A hosted node's worker makes the next frame ready while the node is at work."""
        algorithm = self._recipe.algorithm
        is_sure = algorithm.repeatable and len(self.workers) == 1 and worker.loaded
        if (
            algorithm.node
            and is_sure
            and not worker.next_job
            and self._queue.first.action == jobs.RUN
        ):
            worker.next_job = self._queue.take()
            worker.send(jobs.RUN, worker.next_job.arguments)

    def _start_worker(self) -> Worker:
        self.workers.append(self._new_worker(self._recipe, self._loop, self._replied, self._exited))
        return self.workers[-1]

    def _load(self, worker: Worker) -> None:
        self._begin(worker, Job(self._name, jobs.LOAD, (), lambda outcome: None))

    def _begin(self, worker: Worker, job: Job) -> None:
        worker.job, job.started = job, self._loop.now()
        if job is not worker.next_job:
            worker.send(job.action, job.arguments)
        worker.next_job = None
        self._started()

    def _replied(self, worker: Worker, header: dict[str, Any], blobs: Sequence[Blob]) -> None:
        job = worker.job
        if job is None or job.started is None:
            return
        outcome = Outcome(**header, blobs=blobs, pid=worker.pid, cold=worker.runs == 0)
        if outcome.code in (replies.UNABLE, replies.WORKER_LOST):
            self._replace(worker, outcome)
            return
        if outcome.code == jobs.OUTGROWN:
            known = self._recipe.experience
            known.largest_job_bytes = max(known.largest_job_bytes, outcome.frame_bytes)
            self._retire(worker)
            self._queue.put_back(job)
            self._dispatch()
            return
        self._last_used = self._loop.now()
        outcome.queued_seconds = max(job.started - job.submitted, 0.0)
        outcome.run_seconds = self._last_used - job.started
        outcome.company = job.company
        worker.job = None
        self._learn(worker, job, outcome)
        if worker.next_job:
            self._begin(worker, worker.next_job)
        self._dispatch()
        job.done(outcome)

    def _learn(self, worker: Worker, job: Job, outcome: Outcome) -> None:
        known = self._recipe.experience
        if job.action == jobs.LOAD:
            worker.loaded, known.load_seconds = True, outcome.load_seconds
            known.code_files, known.fingerprint = outcome.code_files, outcome.fingerprint
            known.compared_files, worker.version = outcome.compared_files, outcome.version
        elif job.action == jobs.RUN:
            if outcome.code == replies.OK and not worker.is_warm:
                worker.is_warm, known.first_run_seconds = True, outcome.run_seconds
            worker.runs += 1
            self._backoff = 0.0
            known.grace_seconds = outcome.grace_seconds
            self._usual_seconds = max(outcome.run_seconds, 0.9 * self._usual_seconds)

    def _exited(self, worker: Worker, cause: str) -> None:
        self.retiring.discard(worker)
        if worker in self.workers:
            self._replace(worker, Outcome(replies.WORKER_LOST, cause, crashed=True))

    def _replace(self, worker: Worker, outcome: Outcome) -> None:
        job = worker.job
        self._retire(worker)
        self._restart_at = self._loop.now() + self._backoff
        self._backoff = min(2 * self._backoff + 0.5, _LONGEST_BACKOFF_SECONDS)
        failed = [job] if job else []
        if job and job.action in (jobs.LOAD, jobs.CHECK):
            # All that wait would meet the same failure.
            outcome = Outcome(replies.UNABLE, outcome.message)
            failed += self._queue.take_all()
        else:
            log.warning("replacing the worker of %s: %s", self._name, outcome.message)
        for each in failed:
            each.done(outcome)
        self._dispatch()

    def _retire(self, worker: Worker) -> None:
        if worker.next_job:
            self._queue.put_back(worker.next_job)
        worker.job = worker.next_job = None
        self.workers.remove(worker)
        if not worker.gone.is_set():
            self.retiring.add(worker)
            worker.stop()

    def _fault(self, worker: Worker, job: Job, now: float) -> str:
        elapsed = now - (job.started or now)
        if job.cancelled is not None and now - job.cancelled > CANCEL_SECONDS:
            return "its node went on with a goal that was cancelled"
        limit = time_limit(self._recipe, job, worker.is_warm, self._usual_seconds)
        if job.cancelled is None and elapsed > limit:
            if worker.loaded and not worker.is_warm:
                # It may only have been slower than before, so the next one gets longer.
                self._recipe.experience.first_run_seconds = elapsed
            return f"it hung for {format_seconds(elapsed)}"
        if self._memory_limit < math.inf and worker.held_bytes() > self._memory_limit:
            return f"it took more than {format_bytes(self._memory_limit)} of memory"
        return ""
