"""All the workers of a machine."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Mapping, Sequence

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.memory_limits import overgrown, words_for_overgrown
from roboalloc_ros.fleet.host.worker_group import StartWorker, WorkerGroup
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers.jobs import SAMPLE, SAMPLER, TRIAL_FOLDER, Copy, Job, Outcome
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker

_TEND_SECONDS = 0.25  # a worker that hangs or grows is found soon, at little cost


class WorkerPool:
    """A group of workers for each algorithm, or with `state: robot` for each robot that uses it.

    An algorithm is loaded while it is assigned here, and else only for as long as it is used.
    """

    def __init__(
        self,
        recipes: Mapping[str, Recipe],
        loop: Loop,
        max_queue: int,
        memory: float,
        start_worker: StartWorker = Worker,
    ) -> None:
        self._loop = loop
        self._recipes = recipes
        self._max_queue = max_queue
        self._memory = memory
        self._start_worker = start_worker
        self._groups: dict[Copy, WorkerGroup] = {}
        self._is_tended = False

    def submit(self, job: Job) -> None:
        """`job.done` is called once, perhaps before this returns, unless the job is cancelled."""
        if not job.owner and self.serving(job.algorithm):
            job.done(Outcome(replies.STOPPED, "a copy with state serves here"))
            return
        self.group(Copy(job.algorithm, job.owner)).submit(job)
        self._keep_tending()

    def perform(self, name: str, action: str, arguments: Sequence[Blob] = ()) -> Outcome:
        """For background threads. Every job ends, if only because its worker is given up."""

        owner = SAMPLER if action == SAMPLE else ""

        def submit(done: Callable[[Outcome], None]) -> None:
            self.submit(Job(name, action, arguments, done, owner=owner))

        return self._loop.await_call(submit, math.inf) or Outcome(replies.STOPPED)

    def cancel(self, job: Job) -> None:
        self.group(Copy(job.algorithm, job.owner)).cancel(job)

    def assign(self, workers: Mapping[Copy, int]) -> None:
        for copy in {*self._groups, *workers}:
            self.group(copy).assign(workers.get(copy, 0))
        self._tend()

    def is_assigned(self, copy: Copy) -> bool:
        return self.group(copy).assigned > 0

    def is_loaded(self, name: str) -> bool:
        """Whether it is assigned here, and each of its copies has a worker that is ready."""
        groups = [g for copy, g in self._groups.items() if copy.algorithm == name and g.assigned]
        return bool(groups) and all(any(w.loaded for w in group.workers) for group in groups)

    def workers_of(self, name: str) -> list[Worker]:
        groups = (group for copy, group in self._groups.items() if copy.algorithm == name)
        return [worker for group in groups for worker in group.workers]

    def copies(self) -> dict[Copy, list[Worker]]:
        """Those that have workers."""
        return {copy: group.workers for copy, group in self._groups.items() if group.workers}

    def is_cold(self, name: str) -> bool:
        """Whether the copy with no owner is assigned, loaded and idle, and has never run."""
        group = self.group(Copy(name))
        is_untouched = all(w.loaded and not (w.runs or w.job) for w in group.workers)
        return bool(group.assigned and group.workers) and is_untouched

    def release(self, name: str) -> None:
        for copy in self._groups.keys() & {Copy(name), Copy(name, SAMPLER)}:
            self._groups[copy].release()

    def held_bytes(self) -> int:
        return sum(group.held_bytes() for group in self._groups.values())

    def close(self) -> None:
        """End every worker. Call it after the loop is closed."""
        workers = [w for each in self._groups.values() for w in (*each.workers, *each.retiring)]
        for worker in workers:
            worker.stop()
        began = time.monotonic()
        for worker in workers:
            if not worker.gone.wait(max(began + worker.stop_seconds - time.monotonic(), 0)):
                worker.kill()

    def group(self, copy: Copy) -> WorkerGroup:
        if copy not in self._groups:
            self._groups[copy] = WorkerGroup(
                self._recipe_of(copy),
                self._loop,
                self._max_queue,
                self._memory,
                self._note_start,
                lambda: self._may_start(copy),
                self._start_worker,
            )
        self._keep_tending(even_idle=bool(copy.owner))
        return self._groups[copy]

    def serving(self, name: str) -> list[WorkerGroup]:
        """Its copies with state that are here, or are wanted here."""
        owned = (
            g for (n, owner), g in self._groups.items() if n == name and owner not in ("", SAMPLER)
        )
        return [group for group in owned if group.is_in_use or group.retiring]

    def _recipe_of(self, copy: Copy) -> Recipe:
        recipe = self._recipes[copy.algorithm]
        if not recipe.state_folder:
            return recipe
        own = names.token(copy.owner) if copy.owner else TRIAL_FOLDER
        return dataclasses.replace(recipe, state_folder=recipe.state_folder / own)

    def _may_start(self, copy: Copy) -> bool:
        """Copies of code with state may share files, ports and devices, so one waits for another.

        The one that is for profiling gives way.
        """
        if not self._recipes[copy.algorithm].algorithm.holds_state or copy.owner == SAMPLER:
            return True
        trial = self._groups.get(Copy(copy.algorithm))
        if copy.owner and trial and (trial.is_in_use or trial.retiring):
            trial.stop(lambda was_killed: None)
            return False
        return not self._groups[copy].retiring

    def _note_start(self) -> None:
        busy = [worker for group in self._groups.values() for worker in group.workers if worker.job]
        if len(busy) < 2:
            return
        weights = {each.job: each.recipe.precedence.weight for each in busy if each.job}
        total = sum(weights.values())
        for job, weight in weights.items():
            job.company = max(job.company, total / weight - 1)

    def _tend(self) -> None:
        for copy, group in list(self._groups.items()):
            if group.is_in_use:
                group.tend()
            elif copy.owner and not group.retiring:
                del self._groups[copy]
        self._keep_within_memory()
        self._keep_tending(even_idle=any(copy.owner for copy in self._groups))

    def _keep_within_memory(self) -> None:
        groups = {worker: group for group in self._groups.values() for worker in group.workers}
        if worker := overgrown(groups, self._memory):
            groups[worker].dismiss(worker, words_for_overgrown(self._memory))

    def _keep_tending(self, even_idle: bool = False) -> None:
        """A robot that hosts nothing has no need to wake for it."""

        def tend() -> None:
            self._is_tended = False
            self._keep_tending()
            self._tend()

        if not self._is_tended and (even_idle or any(g.is_in_use for g in self._groups.values())):
            self._is_tended = True
            self._loop.later(_TEND_SECONDS, tend)
