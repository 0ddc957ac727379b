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
from roboalloc_ros.fleet.host.batcher import Batcher
from roboalloc_ros.fleet.host.crew import Crew
from roboalloc_ros.fleet.host.gpu_room import GpuRoom
from roboalloc_ros.fleet.host.handout import Handout
from roboalloc_ros.fleet.host.queue import JobQueue
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.composed import plain_size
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
    The `gpus` are the machine's.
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
        gpus: GpuRoom,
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
        self._queue = JobQueue(
            math.inf if recipe.is_lossless else max(max_queue, recipe.algorithm.batch)
        )
        self._batcher = Batcher(recipe)
        self._gpus = gpus
        self._handout = Handout(self._queue, self._batcher, self._crew, gpus, loop, self._dispatch)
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

    @property
    def has_requests(self) -> bool:
        """Whether any job that waits is a robot's, and not just for a measurement."""
        return any(job.robot for job in self._queue)

    def submit(self, job: Job) -> None:
        if self._loop.now() < self._turned_away_until:
            job.done(Outcome(replies.MOVED))
            return
        if not (outdated := self._queue.replace(job)) and not self._queue.admit(job):
            job.done(Outcome(replies.BUSY, f"{len(self._queue)} requests wait for it already"))
            return
        job.submitted = self._last_used = self._loop.now()
        self._batcher.note_job(job, job.submitted)
        if not self.recipe.algorithm.is_stream:
            self._crew.make_room(sum(map(plain_size, job.arguments)))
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

    def save(self, done: Callable[[Outcome], None], even_unused: bool = False) -> None:
        """Its state. A copy that has not served has none, and answers at once."""
        if self.has_served or even_unused:
            self.interject(jobs.SAVE, (), done)
        else:
            done(Outcome(replies.OK, pid=next((each.pid for each in self.workers), 0)))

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
        stopped = [job for worker in self.workers for job in worker.running]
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

    def relocate(self, worker: Worker) -> None:
        """To another GPU. It serves until its successor has loaded."""
        worker.is_leaving = True
        self._load(self._start_worker())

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
            while len(self._staying()) < self.assigned and self._may_start():
                self._load(self._start_worker())
        if self.assigned and not self._queue:
            for worker in [each for each in self._staying()[self.assigned :] if each.job is None]:
                self._retire(worker)
        self._dispatch()

    def _staying(self) -> list[Worker]:
        return [each for each in self.workers if not each.is_leaving]

    def _see_off(self) -> None:
        """One that is leaving goes as soon as it is free, and enough others have loaded."""
        for worker in [each for each in self.workers if each.is_leaving and not each.running]:
            if sum(each.loaded for each in self._staying()) >= self.assigned:
                self._retire(worker)

    def _dispatch(self) -> None:
        self._see_off()
        while self._interjected or (self._queue and not self.is_paused):
            worker = next((each for each in self.workers if not each.running), None)
            if worker is None and self.workers:
                if not self._interjected:
                    self._handout.send_ahead(self.workers[0])
                return
            if worker is None and not self._may_start():
                return
            worker = worker or self._start_worker()
            first = self._interjected[0] if self._interjected else self._queue.first
            if not worker.loaded and first.action not in (jobs.CHECK, jobs.LOAD, jobs.SAMPLE):
                self._load(worker)
            elif self._interjected:
                self._begin(worker, [self._interjected.popleft()])
            elif batch := self._handout.batch_for(worker):
                self._begin(worker, batch)
            else:
                return

    def _start_worker(self) -> Worker:
        leaving = [d for x in self.workers if x.is_leaving for d in self._gpus.devices_of(x)]
        recipe, device = self._gpus.placed(self.recipe, leaving)
        self.workers.append(self._new_worker(recipe, self._loop, self._replied, self._exited))
        self._gpus.admit(self.workers[-1], device)
        return self.workers[-1]

    def _load(self, worker: Worker) -> None:
        self._begin(worker, [Job(self._name, jobs.LOAD, (), self._note_load)])

    def _note_load(self, outcome: Outcome) -> None:
        """Of a worker that nobody may be waiting for. It is tried again and again."""
        if outcome.code == replies.UNABLE and outcome.message != self._load_fault:
            log.warning("a worker of %s could not load: %s", self._name, outcome.message)
        self._load_fault = outcome.message

    def _begin(self, worker: Worker, batch: Sequence[Job], is_sent: bool = False) -> None:
        self._gpus.share_time(now := self._loop.now())
        worker.running, worker.gpu_wait_seconds = batch, 0.0
        for job in batch:
            job.started = now
        if not is_sent:
            worker.begin(batch)
        if batch[0].hear:
            worker.session = batch[0]
        self._started()

    def _replied(self, worker: Worker, header: Any, blobs: Sequence[Blob]) -> None:
        if not isinstance(header, dict):
            self._pass_on(worker, StreamNews(*header), blobs)
            return
        if not worker.running:
            return
        outcomes = list(
            self._batcher.outcomes(header, blobs, pid=worker.pid, cold=worker.runs == 0)
        )
        if header["code"] in (replies.UNABLE, replies.WORKER_LOST):
            self._replace(worker, Outcome(**header, pid=worker.pid, cold=worker.runs == 0))
        elif header["code"] == jobs.OUTGROWN:
            self._crew.make_room(outcomes[0].frame_bytes)
            undone = worker.running
            self._retire(worker)
            self._queue.put_back(undone)
            self._dispatch()
        else:
            self._finish(worker, outcomes)

    def _finish(self, worker: Worker, outcomes: Sequence[Outcome]) -> None:
        """A worker that is too large gets no further job. What it has made still counts.

        Only the worker knows how many of the jobs that were sent ahead it has taken into a batch.
        """
        self._gpus.share_time(now := self._loop.now())
        sent, self._last_used = [*worker.running, *worker.ahead], now
        done = list(zip(sent, outcomes, strict=False))
        for job, outcome in done:
            _time(job, outcome, worker, now)
        job = sent[0]
        worker.running, worker.ahead = (), sent[len(done) :]
        self._crew.learn(worker, job, min(outcomes, key=lambda each: each.code != replies.OK))
        fault = "" if worker.session else self._crew.fault(worker)
        if fault and job.action in _PREPARATIONS and not worker.runs:
            worker.running = [job]  # it fails, with all that wait for it
            self.dismiss(worker, fault)
            return
        if fault:
            self.dismiss(worker, fault)
        elif job.is_last:
            self._retire(worker)
        elif following := worker.ahead:
            worker.ahead = following[self.recipe.algorithm.batch :]
            self._begin(worker, following[: self.recipe.algorithm.batch], is_sent=True)
        self._conclude(done)

    def _conclude(self, ended: Sequence[tuple[Job, Outcome]]) -> None:
        again = [job for job, x in ended if self._batcher.tries_again(job, x, len(ended))]
        self._queue.put_back(again)
        self._dispatch()
        self._gpus.note_end_of_run()
        for job, outcome in ended:
            if job not in again:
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
        job, failed = worker.job, list(worker.running)
        if job and job.action == jobs.RUN and self.recipe.algorithm.batch > 1:
            # It may have taken some of these into its batch.
            failed, worker.ahead = [*failed, *worker.ahead], ()
        self._retire(worker, outcome)
        self._crew.note_failure()
        if job and job.action in _PREPARATIONS and not any(x.is_leaving for x in self.workers):
            # All that wait would meet the same failure.
            outcome = Outcome(replies.UNABLE, outcome.message)
            self.recipe.experience.fault = f"it cannot load: {outcome.message}"
            failed += [*self._interjected, *self._queue.take_all()]
            self._interjected.clear()
        else:
            log.warning("replacing the worker of %s: %s", self._name, outcome.message)
            outcome.is_shared_fault = len(failed) > 1
        again = [x for x in failed if self._batcher.tries_again(x, outcome, len(failed))]
        self._queue.put_back(again)
        for each in failed:
            if each not in again:
                each.done(outcome)
        self._dispatch()

    def _retire(self, worker: Worker, cause: Outcome | None = None) -> None:
        session = worker.session if worker.session is not worker.job else None
        self._queue.put_back(worker.ahead)
        worker.running, worker.ahead, worker.session = (), (), None
        self._crew.retire(worker)
        if session:
            session.done(cause or Outcome(replies.WORKER_LOST, "its copy was stopped"))


def _time(job: Job, outcome: Outcome, worker: Worker, now: float) -> None:
    """A batch comes with its own time, since it may have begun later than is known here."""
    began = worker.running[0].started or 0.0
    if not outcome.run_seconds:
        outcome.run_seconds = max(now - began - outcome.decode_seconds, 0.0)
    job.started = now - outcome.run_seconds
    outcome.queued_seconds = max(job.started - outcome.decode_seconds - job.submitted, 0.0)
    outcome.company, outcome.gpu_wait_seconds = worker.running[0].company, worker.gpu_wait_seconds
