"""One copy of an algorithm: which of its jobs goes to which worker, and when workers start."""

from __future__ import annotations

import dataclasses
import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.peers import GONE_SECONDS
from roboalloc_ros.fleet.host.crew import Crew
from roboalloc_ros.fleet.host.queue import JobQueue
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, Outcome, StreamNews
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker

log = logging.getLogger(__name__)

_LINGER_SECONDS = 5.0  # requests under the old map may still arrive
_PREPARATIONS = (jobs.LOAD, jobs.CHECK)  # if one of these fails, the algorithm cannot run here

StartWorker = Callable[..., Worker]
"""Takes what `Worker` takes."""


class WorkerGroup:
    """The workers of one algorithm on this machine, and the queue of jobs that wait for them.

    `assigned` is how many workers the map wants here. `started` is called when any job starts, and
    `may_start` says whether a worker may. While it is paused, only jobs that are interjected run.
    """

    def __init__(
        self,
        recipe: Recipe,
        loop: Loop,
        max_queue: int,
        memory: float,
        started: Callable[[], None],
        may_start: Callable[[], bool],
        start_worker: StartWorker,
    ) -> None:
        self.assigned = 0
        self._started = started
        self._new_worker = start_worker
        self._crew = Crew(recipe, loop.now, memory)
        self.workers, self.retiring = self._crew.workers, self._crew.retiring
        self.when_stopped = self._crew.when_stopped
        self.recipe = recipe
        self.is_paused = False
        self._may_start = may_start
        self._interjected: deque[Job] = deque()
        self._turned_away_until = -math.inf
        self._name = recipe.algorithm.name
        self._loop = loop
        self._queue = JobQueue(math.inf if recipe.is_lossless else max_queue)
        self._last_used = 0.0
        self._load_fault = ""

    @property
    def has_served(self) -> bool:
        return any(worker.runs for worker in self.workers)

    @property
    def is_in_use(self) -> bool:
        is_wanted = self.assigned or self._queue or self._interjected or self.is_paused
        return bool(is_wanted or self.workers or self._loop.now() < self._turned_away_until)

    @property
    def has_work(self) -> bool:
        return bool(self._queue) or any(worker.job for worker in self.workers)

    def submit(self, job: Job) -> None:
        if self._loop.now() < self._turned_away_until:
            job.done(Outcome(replies.MOVED))
            return
        if not (outdated := self._queue.replace(job)) and not self._queue.admit(job):
            job.done(Outcome(replies.BUSY, f"{len(self._queue)} requests wait for it already"))
            return
        job.submitted = self._last_used = self._loop.now()
        if not self.recipe.algorithm.is_stream:
            self._crew.make_room(sum(map(len, job.arguments)))
        self._dispatch()
        if outdated:
            outdated.done(Outcome(replies.OUTDATED, "a newer frame has taken its place"))

    def cancel(self, job: Job) -> None:
        self._queue.withdraw(job)
        for worker in self.workers:
            if worker.job is job and self.recipe.algorithm.action:
                job.cancelled = self._loop.now()
                worker.send(jobs.CANCEL, ())

    def feed(self, blobs: Sequence[Blob]) -> None:
        for worker in self.workers:
            worker.send(jobs.FEED, blobs)

    def tune(self, tuned: str) -> None:
        """For a stream, whose messages are no jobs."""
        for worker in self.workers:
            worker.tune(tuned)

    def note_use(self) -> None:
        self._last_used = self._loop.now()

    def pause(self) -> None:
        self.is_paused = True

    def resume(self) -> None:
        self.is_paused = False
        self.note_use()
        self._dispatch()

    def interject(
        self, action: str, blobs: Sequence[Blob], done: Callable[[Outcome], None]
    ) -> None:
        self._interjected.append(Job(self._name, action, blobs, done))
        self._dispatch()

    def turn_away(self, seconds: float) -> None:
        """For so long, jobs are told that the copy has moved. So are those that wait."""
        self._turned_away_until = self._loop.now() + seconds
        if seconds:
            self.refuse(Outcome(replies.MOVED))

    def refuse(self, outcome: Outcome) -> None:
        """The jobs that wait end so."""
        for job in self._queue.take_all():
            job.done(dataclasses.replace(outcome))

    def wind_down(self) -> None:
        """Its version is no longer wanted. A paused one must not begin to serve."""
        if self.is_paused:
            self.refuse(Outcome(replies.UNABLE, "its version was withdrawn"))
            self.is_paused = False
        if not all(worker.loaded for worker in self.workers) and not self.has_served:
            self.stop(lambda was_killed: None)

    def stop(self, then: Callable[[bool], None]) -> None:
        """End all workers. Their jobs fail, and unless it is paused, so do all that wait."""
        stopped = [worker.job for worker in self.workers if worker.job]
        self._crew.was_killed = False
        for worker in list(self.workers):
            self._retire(worker)
        self.when_stopped(then)
        for job in stopped + ([] if self.is_paused else self._queue.take_all()):
            job.done(Outcome(replies.STOPPED, "its copy was stopped"))

    def give_up(self, pid: int, why: str) -> None:
        """Replace that worker, if it is still here."""
        for worker in [each for each in self.workers if each.pid == pid]:
            self._replace(worker, Outcome(replies.WORKER_LOST, why, crashed=True))

    def dismiss(self, worker: Worker, fault: str) -> None:
        """Replace one that has hung or is too large. Its job is not tried again."""
        worker.is_given_up = True
        self._replace(worker, Outcome(replies.WORKER_LOST, fault))

    def release(self) -> None:
        """Unload now, unless it is assigned or in use."""
        if not (self.assigned or self._queue or self.is_paused):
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
            if fault := self._crew.fault(worker):
                self.dismiss(worker, fault)
        if not self.assigned:
            # State waits for its robot to come back, or to have it fetched.
            is_precious = self.recipe.algorithm.holds_state and self.has_served
            if now - self._last_used > (GONE_SECONDS if is_precious else _LINGER_SECONDS):
                self.release()
        elif now >= max(self._crew.restart_at, self._turned_away_until) and not self.is_paused:
            while len(self.workers) < self.assigned and self._may_start():
                self._load(self._start_worker())
        if self.assigned and not self._queue:
            for worker in [each for each in self.workers[self.assigned :] if each.job is None]:
                self._retire(worker)
        self._dispatch()

    def _dispatch(self) -> None:
        while self._interjected or (self._queue and not self.is_paused):
            worker = next((each for each in self.workers if each.job is None), None)
            if worker is None and self.workers:
                self._send_ahead(self.workers[0])
                return
            if worker is None and not self._may_start():
                return
            worker = worker or self._start_worker()
            first = self._interjected[0] if self._interjected else self._queue.first
            if not worker.loaded and first.action not in (jobs.CHECK, jobs.LOAD, jobs.SAMPLE):
                self._load(worker)
            else:
                take = self._interjected.popleft if self._interjected else self._queue.take
                self._begin(worker, take())

    def _send_ahead(self, worker: Worker) -> None:
        """A hosted node's worker makes the next frame ready while the node is at work."""
        algorithm = self.recipe.algorithm
        is_sure = algorithm.repeatable and len(self.workers) == 1 and worker.loaded
        if (
            algorithm.node
            and is_sure
            and not (worker.next_job or self._interjected)
            and self._queue.first.action == jobs.RUN
        ):
            worker.next_job = self._queue.take()
            worker.begin(worker.next_job)

    def _start_worker(self) -> Worker:
        self.workers.append(self._new_worker(self.recipe, self._loop, self._replied, self._exited))
        return self.workers[-1]

    def _load(self, worker: Worker) -> None:
        self._begin(worker, Job(self._name, jobs.LOAD, (), self._note_load))

    def _note_load(self, outcome: Outcome) -> None:
        """Of a worker that nobody may be waiting for. It is tried again and again."""
        if outcome.code == replies.UNABLE and outcome.message != self._load_fault:
            log.warning("a worker of %s could not load: %s", self._name, outcome.message)
        self._load_fault = outcome.message

    def _begin(self, worker: Worker, job: Job) -> None:
        worker.job, job.started = job, self._loop.now()
        if job is not worker.next_job:
            worker.begin(job)
        if job.hear:
            worker.session = job
        worker.next_job = None
        self._started()

    def _replied(self, worker: Worker, header: Any, blobs: Sequence[Blob]) -> None:
        if not isinstance(header, dict):
            self._pass_on(worker, StreamNews(*header), blobs)
            return
        job = worker.job
        if job is None or job.started is None:
            return
        outcome = Outcome(**header, blobs=blobs, pid=worker.pid, cold=worker.runs == 0)
        if outcome.code in (replies.UNABLE, replies.WORKER_LOST):
            self._replace(worker, outcome)
            return
        if outcome.code == jobs.OUTGROWN:
            self._crew.make_room(outcome.frame_bytes)
            self._retire(worker)
            self._queue.put_back(job)
            self._dispatch()
            return
        self._finish(worker, job, outcome)

    def _finish(self, worker: Worker, job: Job, outcome: Outcome) -> None:
        """A worker that is too large gets no further job. What it has made still counts."""
        assert job.started is not None
        self._last_used = self._loop.now()
        outcome.queued_seconds = max(job.started - job.submitted, 0.0)
        outcome.run_seconds = self._last_used - job.started
        outcome.company = job.company
        worker.job = None
        self._crew.learn(worker, job, outcome)
        fault = "" if worker.session else self._crew.fault(worker)
        if fault and job.action in _PREPARATIONS and not worker.runs:
            worker.job = job  # it fails, with all that wait for it
            self.dismiss(worker, fault)
            return
        if fault:
            self.dismiss(worker, fault)
        elif job.is_last:
            self._retire(worker)
        elif worker.next_job:
            self._begin(worker, worker.next_job)
        self._dispatch()
        job.done(outcome)

    def _pass_on(self, worker: Worker, news: StreamNews, blobs: Sequence[Blob]) -> None:
        if worker.session and worker.session.hear:
            worker.session.hear(news, blobs)
        if news.usage:
            self._crew.note_success()
        if news.fault and worker in self.workers:
            self._crew.make_room(news.frame_bytes)
            self._replace(worker, Outcome(replies.WORKER_LOST, news.fault))

    def _exited(self, worker: Worker, cause: str) -> None:
        self._crew.note_exit(worker)
        if worker in self.workers:
            self._replace(worker, Outcome(replies.WORKER_LOST, cause, crashed=True))
        self._dispatch()

    def _replace(self, worker: Worker, outcome: Outcome) -> None:
        job = worker.job
        self._retire(worker, outcome)
        self._crew.note_failure()
        failed = [job] if job else []
        if job and job.action in _PREPARATIONS:
            # All that wait would meet the same failure.
            outcome = Outcome(replies.UNABLE, outcome.message)
            self.recipe.experience.fault = f"it cannot load: {outcome.message}"
            failed += [*self._interjected, *self._queue.take_all()]
            self._interjected.clear()
        else:
            log.warning("replacing the worker of %s: %s", self._name, outcome.message)
        for each in failed:
            each.done(outcome)
        self._dispatch()

    def _retire(self, worker: Worker, cause: Outcome | None = None) -> None:
        session = worker.session if worker.session is not worker.job else None
        if worker.next_job:
            self._queue.put_back(worker.next_job)
        worker.job = worker.next_job = worker.session = None
        self._crew.retire(worker)
        if session:
            session.done(cause or Outcome(replies.WORKER_LOST, "its copy was stopped"))
