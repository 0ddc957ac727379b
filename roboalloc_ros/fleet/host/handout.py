"""When a copy's waiting jobs go to a worker: at once, a little later, or ahead of their turn."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.batcher import Batcher
from roboalloc_ros.fleet.host.crew import Crew
from roboalloc_ros.fleet.host.gpu_room import GpuRoom
from roboalloc_ros.fleet.host.queue import JobQueue
from roboalloc_ros.fleet.wire.composed import is_compressed
from roboalloc_ros.fleet.workers.incoming import reads_ahead
from roboalloc_ros.fleet.workers.jobs import Job
from roboalloc_ros.fleet.workers.worker import Worker

_NO_WAIT_SECONDS = 1e-5  # less is not worth a timer


class Handout:
    """`look_again` is called when a wait is over."""

    def __init__(
        self,
        queue: JobQueue,
        batcher: Batcher,
        crew: Crew,
        gpus: GpuRoom,
        loop: Loop,
        look_again: Callable[[], None],
    ) -> None:
        self._queue = queue
        self._batcher = batcher
        self._crew = crew
        self._gpus = gpus
        self._loop = loop
        self._look_again = look_again
        self._wakes = math.inf

    def batch_for(self, worker: Worker) -> list[Job]:
        """For a free one. It is empty while frames are about to come, or more urgent work runs."""
        batch, now = self._batcher.together(self._queue), self._loop.now()
        if (wait := self._wait(worker, batch, now)) <= _NO_WAIT_SECONDS:
            return [self._queue.take() for _ in batch]
        if not now < self._wakes <= now + wait:
            self._wakes = now + wait
            self._loop.later(wait, self._look_again)
        return []

    def send_ahead(self, worker: Worker) -> None:
        """It makes them ready while it is at work, and then needs no word from here to go on."""
        algorithm, last = worker.recipe.algorithm, (*worker.running, *worker.ahead)[-1]
        is_sure = algorithm.repeatable and len(self._crew.workers) == 1 and worker.loaded
        if not (is_sure and reads_ahead(algorithm)) or self._more_urgent(worker):
            return
        while self._queue and len(worker.ahead) < algorithm.batch and not last.is_last:
            job = self._queue.first
            gains = algorithm.node or algorithm.batch > 1 or any(map(is_compressed, job.arguments))
            if not (gains and self._batcher.may_follow(job, worker.ahead)):
                return
            worker.ahead = [*worker.ahead, self._queue.take()]
            worker.begin([job], joins=True)

    def _wait(self, worker: Worker, batch: Sequence[Job], now: float) -> float:
        wait = self._batcher.wait(batch, now) if len(batch) == len(self._queue) else 0.0
        if any(each.running for each in self._more_urgent(worker)):
            # No longer than its own run, so that it always gets a part of the device.
            wait = max(wait, batch[0].submitted + self._crew.usual_seconds - now)
            self._gpus.after_a_run(self._look_again)
        return wait

    def _more_urgent(self, worker: Worker) -> list[Worker]:
        """Niceness orders work on the cores, but means nothing to a GPU."""
        own = worker.recipe.precedence.niceness
        return [x for x in self._gpus.rivals_of(worker) if x.recipe.precedence.niceness < own]
