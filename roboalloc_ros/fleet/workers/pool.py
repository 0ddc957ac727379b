"""All the workers of a machine."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import GRACE_SECONDS
from roboalloc_ros.fleet.workers.worker_group import WorkerGroup


class WorkerPool:
    """A group of workers for each algorithm.

    An algorithm is loaded while it is assigned here, and else only for as long as it is used.
    """

    def __init__(
        self, recipes: Mapping[str, Recipe], loop: Loop, max_queue: int, memory: float
    ) -> None:
        self._loop = loop
        self._groups = {
            name: WorkerGroup(recipe, loop, max_queue, memory) for name, recipe in recipes.items()
        }
        loop.every(0.25, self._tend)

    def submit(self, job: Job) -> None:
        """`job.done` is called once, perhaps before this returns, unless the job is cancelled."""
        self._groups[job.algorithm].submit(job)

    def perform(self, name: str, action: str, arguments: Sequence[Blob] = ()) -> Outcome:
        """For background threads. Every job ends, if only because its worker is given up."""

        def submit(done: Callable[[Outcome], None]) -> None:
            self.submit(Job(name, action, arguments, done))

        return self._loop.await_call(submit, math.inf) or Outcome(replies.STOPPED)

    def cancel(self, job: Job) -> None:
        self._groups[job.algorithm].cancel(job)

    def assign(self, names: Collection[str]) -> None:
        for name, group in self._groups.items():
            group.assigned = name in names
        self._tend()

    def is_assigned(self, name: str) -> bool:
        return self._groups[name].assigned

    def release(self, name: str) -> None:
        self._groups[name].release()

    def held_bytes(self) -> int:
        return sum(group.held_bytes() for group in self._groups.values())

    def close(self) -> None:
        """End every worker. Call it after the loop is closed."""
        workers = [w for each in self._groups.values() for w in (*each.workers, *each.retiring)]
        for worker in workers:
            worker.stop()
        deadline = time.monotonic() + GRACE_SECONDS
        for worker in workers:
            if not worker.gone.wait(max(deadline - time.monotonic(), 0)):
                worker.kill()

    def _tend(self) -> None:
        for group in self._groups.values():
            if group.assigned or group.workers:
                group.tend()
