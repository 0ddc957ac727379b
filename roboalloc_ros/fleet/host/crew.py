"""The worker processes of one copy: what their jobs show of them, and how they end."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from roboalloc_ros.fleet.host.memory_limits import MemoryLimit
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, LateBlob, Outcome
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.time_limits import CANCEL_SECONDS, time_limit
from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.model.units import format_seconds

_LONGEST_BACKOFF_SECONDS = 30.0
_RUNS_REMEMBERED = 256  # as many as a hosted node's late result can be matched to


class Crew:
    """`workers` serve, and `retiring` ones are ending.

    After a failure, none should start unasked until `restart_at`.
    """

    def __init__(self, recipe: Recipe, now: Callable[[], float], memory: float) -> None:
        self.workers: list[Worker] = []
        self.retiring: dict[Worker, float] = {}  # with when each was stopped
        self.restart_at = 0.0
        self.was_killed = False
        self._recipe = recipe
        self._known = recipe.experience
        self._now = now
        self._limit = MemoryLimit(recipe.algorithm.memory_limit, memory)
        self.usual_seconds = self._backoff = 0.0
        self._when_stopped: list[Callable[[bool], None]] = []

    def retire(self, worker: Worker) -> None:
        self.workers.remove(worker)
        if not worker.gone.is_set():
            self.retiring[worker] = self._now()
            worker.stop()

    def when_stopped(self, then: Callable[[bool], None]) -> None:
        """Once no worker is ending. `then` is told whether one had to be killed."""
        if self.retiring:
            self._when_stopped.append(then)
        else:
            then(self.was_killed)

    def note_exit(self, worker: Worker) -> None:
        if (stopped := self.retiring.pop(worker, None)) is not None and worker.loaded:
            self._known.stop_seconds = self._now() - stopped
        self.was_killed = self.was_killed or worker.was_killed
        while self._when_stopped and not self.retiring:
            self._when_stopped.pop(0)(self.was_killed)

    def note_failure(self) -> None:
        self.restart_at = self._now() + self._backoff
        self._backoff = min(2 * self._backoff + 0.5, _LONGEST_BACKOFF_SECONDS)

    def note_success(self) -> None:
        self._backoff = 0.0

    def make_room(self, frame_bytes: int) -> None:
        self._known.largest_job_bytes = max(self._known.largest_job_bytes, frame_bytes)

    def learn(self, worker: Worker, job: Job, outcome: Outcome) -> None:
        known = self._known
        if job.action == jobs.LOAD:
            if not worker.loaded:
                self._limit.settle(worker)
            worker.loaded, known.load_seconds = True, outcome.load_seconds
            known.code_files, known.fingerprint = outcome.code_files, outcome.fingerprint
            known.compared_files, worker.version = outcome.compared_files, outcome.version
            known.gives_state, known.fault = outcome.gives_state, ""
            known.sources = {**outcome.sources, **known.sources}
        elif job.action == jobs.SAVE:
            known.saved_bytes = sum(map(len, outcome.blobs))
        elif job.action == jobs.LISTEN or (job.action == jobs.RESTORE and job.arguments):
            worker.runs += 1
        elif job.action == jobs.RUN:
            self._learn_from_run(worker, job, outcome)
        if self._recipe.algorithm.node and job.action in (jobs.RUN, jobs.WEIGH):
            _match_late_results(worker, job, outcome)

    def fault(self, worker: Worker) -> str:
        """Why it must be replaced; else empty."""
        if worker.job and (overdue := self._overdue(worker, worker.job)):
            return overdue
        return self._limit.fault(worker)

    def _learn_from_run(self, worker: Worker, job: Job, outcome: Outcome) -> None:
        if outcome.code == replies.OK and worker.is_warm and self._recipe.algorithm.batch > 1:
            self._known.batches.add(outcome.batch * job.repeats, outcome.worked_seconds)
        if outcome.code == replies.OK and not worker.is_warm:
            worker.is_warm, self._known.first_run_seconds = True, outcome.run_seconds
            self._known.overdue_seconds = 0.0
            self._limit.settle(worker)
        worker.runs += 1
        self.note_success()
        self._known.grace_seconds = outcome.grace_seconds
        self.usual_seconds = max(outcome.run_seconds, 0.9 * self.usual_seconds)

    def _overdue(self, worker: Worker, job: Job) -> str:
        now = self._now()
        elapsed = now - (job.started or now)
        if job.cancelled is not None:
            is_deaf = now - job.cancelled > CANCEL_SECONDS
            return "its node went on with a goal that was cancelled" * is_deaf
        if elapsed <= time_limit(self._recipe, job, worker.is_warm, self.usual_seconds):
            return ""
        if worker.loaded and not worker.is_warm:
            self._known.overdue_seconds = max(self._known.overdue_seconds, elapsed)
        return f"it hung for {format_seconds(elapsed)}"


def _match_late_results(worker: Worker, job: Job, outcome: Outcome) -> None:
    served = worker.served = worker.served or deque(maxlen=_RUNS_REMEMBERED)
    due = zip(outcome.late_runs, outcome.blobs[1:], strict=False)
    outcome.late = [LateBlob(*served[-ago], blob) for ago, blob in due if ago <= len(served)]
    served.append((job.robot, job.attempt))
