"""All the workers of a machine."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Mapping, Sequence

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.loop import Loop, Stopped
from roboalloc_ros.fleet.host.gpu_keeper import GpuKeeper
from roboalloc_ros.fleet.host.gpu_room import GpuRoom
from roboalloc_ros.fleet.host.memory_limits import overgrown, words_for_overgrown
from roboalloc_ros.fleet.host.successions import Successions
from roboalloc_ros.fleet.host.worker_group import StartWorker, WorkerGroup
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import SAMPLE, SAMPLER, TRIAL_FOLDER, Copy, Job, Outcome
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.model.parts import Gpu

OTHER_VERSION = "it has another version there; copy the problem file and the code, and reload"
_TEND_SECONDS = 0.25  # a worker that hangs or grows is found soon, at little cost


class WorkerPool:
    """A group of workers for each version of an algorithm, or with state for each of its owners.

    An algorithm is loaded while it is assigned here, and else only for as long as it is used.
    `recipes` has the version in force of each. It keeps those that are gone, so that work which
    is under way can look them up.
    """

    def __init__(
        self,
        recipes: Mapping[str, Recipe],
        loop: Loop,
        max_queue: int,
        memory: float,
        start_worker: StartWorker = Worker,
        gpus: Sequence[Gpu] = (),
    ) -> None:
        self.recipes = dict(recipes)
        self.successions = Successions(loop, self.group)
        self.gpus = GpuKeeper(
            GpuRoom(gpus), loop, lambda: (*self._groups.values(), *self._outdated)
        )
        self._loop = loop
        self._held = {(name, each.version): each for name, each in recipes.items()}
        self._max_queue = max_queue
        self._memory = memory
        self._start_worker = start_worker
        self._groups: dict[Copy, WorkerGroup] = {}
        self._outdated: list[WorkerGroup] = []  # they only finish their jobs
        self._is_tended = False

    def hold(self, recipes: Sequence[Recipe], memory: float) -> None:
        """These versions and no others. The first of each algorithm is the one in force."""
        self._memory = memory
        self._held = {(x.algorithm.name, x.version): x for x in reversed(recipes)}
        self.recipes.update({each.algorithm.name: each for each in reversed(recipes)})
        for copy, group in list(self._groups.items()):
            if (copy.algorithm, copy.version) in self._held:
                group.recipe = self._recipe_of(copy)
            elif not (self.successions.has_state(copy) and copy.algorithm in self._names()):
                self.successions.forget(copy)
                self._outdated.append(self._groups.pop(copy))
                group.assign(0)
                group.wind_down()
        self._tend()

    def recipe(self, name: str, version: str) -> Recipe | None:
        """If that version is held."""
        return self._held.get((name, version))

    def submit(self, job: Job) -> None:
        """`job.done` is called once, perhaps before this returns, unless the job is cancelled."""
        if not (job.owner or job.is_rehearsal) and self.serving(job.algorithm):
            job.done(Outcome(replies.STOPPED, "a copy with state serves here"))
            return
        job.version = self._resolved(job.copy).version
        if job.copy not in self._groups and not self.recipe(job.algorithm, job.version):
            job.done(Outcome(replies.UNABLE, OTHER_VERSION))
        elif not _is_owned(job.copy) or self.successions.claims(job.copy):
            self.group(job.copy).submit(job)
        elif job.action == jobs.LOAD:
            self.successions.prepare(job, self.submit)
        else:
            self.successions.take_over_for(job)
        self._keep_tending()

    def perform(
        self,
        name: str,
        action: str,
        arguments: Sequence[Blob] = (),
        repeats: int = 1,
        clock_seconds: float = 0.0,
    ) -> Outcome:
        """For background threads. Every job ends, if only because its worker is given up.

        If another version has come into force meanwhile, the caller's work is void, and ends.
        """
        owner, version = SAMPLER if action == SAMPLE else "", self.recipes[name].version

        def submit(done: Callable[[Outcome], None]) -> None:
            job = Job(name, action, arguments, done, owner=owner, repeats=repeats)
            job.clock_seconds = clock_seconds
            self.submit(job)

        outcome = self._loop.await_call(submit, math.inf) or Outcome(replies.STOPPED)
        if self.recipes[name].version != version or not self.recipe(name, version):
            raise Stopped
        return outcome

    def cancel(self, job: Job) -> None:
        if group := self._groups.get(self._resolved(job.copy)):
            group.cancel(job)

    def assign(self, workers: Mapping[Copy, int]) -> None:
        """Of two versions for one owner, the first should have the state if it has no home yet."""
        wanted = {self._resolved(copy): count for copy, count in workers.items()}
        self.successions.follow(list(filter(_is_owned, wanted)))
        for copy in {*self._groups, *wanted}:
            self.group(copy).assign(wanted.get(copy, 0))
        self._tend()

    def is_assigned(self, copy: Copy) -> bool:
        return self.group(copy).assigned > 0

    def is_loaded(self, name: str) -> bool:
        """Whether it is assigned here, and each of its copies has a worker that is ready."""
        groups = [group for group in self._in_force(name).values() if group.assigned]
        return bool(groups) and all(any(w.loaded for w in group.workers) for group in groups)

    def is_loading(self, copy: Copy) -> bool:
        """Whether any of its workers is not ready yet."""
        return any(not worker.loaded for worker in self.group(copy).workers)

    def workers_of(self, name: str) -> list[Worker]:
        """Of the version in force, or that has the state."""
        return [worker for group in self._in_force(name).values() for worker in group.workers]

    def groups_of(self, name: str) -> dict[Copy, WorkerGroup]:
        """Of every version."""
        return {copy: group for copy, group in self._groups.items() if copy.algorithm == name}

    def variants_of(self, name: str) -> dict[Copy, WorkerGroup]:
        """The same with all of an algorithm's variants."""
        return {copy: x for copy, x in self._groups.items() if x.recipe.algorithm.family == name}

    def copies(self) -> dict[Copy, list[Worker]]:
        """Those that have workers, as for `workers_of`."""
        groups = (each for name in self.recipes for each in self._in_force(name).items())
        return {Copy(*copy[:2]): group.workers for copy, group in groups if group.workers}

    def is_cold(self, name: str) -> bool:
        """Whether the copy with no owner is assigned, loaded and idle, and has never run."""
        group = self.group(Copy(name))
        is_untouched = all(w.loaded and not (w.runs or w.job) for w in group.workers)
        return bool(group.assigned and group.workers) and is_untouched

    def release(self, name: str) -> None:
        for copy, group in self._in_force(name).items():
            if not _is_owned(copy):
                group.release()

    def held_bytes(self) -> int:
        return sum(group.held_bytes() for group in (*self._groups.values(), *self._outdated))

    def close(self) -> None:
        """End every worker. Call it after the loop is closed."""
        groups = (*self._groups.values(), *self._outdated)
        workers = [w for each in groups for w in (*each.workers, *each.retiring)]
        for worker in workers:
            worker.stop()
        began = time.monotonic()
        for worker in workers:
            if not worker.gone.wait(max(began + worker.stop_seconds - time.monotonic(), 0)):
                worker.kill()

    def group(self, copy: Copy) -> WorkerGroup:
        copy = self._resolved(copy)
        if copy not in self._groups:
            self._groups[copy] = WorkerGroup(
                self._recipe_of(copy),
                self._loop,
                self._max_queue,
                self._memory,
                self._note_start,
                lambda: self._may_start(copy) and self._has_gpu_room(copy),
                self._start_worker,
                self.gpus.room,
            )
            if _is_owned(copy):
                self.successions.admit(copy)
        self._keep_tending(even_idle=bool(copy.owner))
        return self._groups[copy]

    def serving(self, name: str) -> list[WorkerGroup]:
        """Its copies with state that are here, or are wanted here."""
        owned = (group for copy, group in self._in_force(name).items() if _is_owned(copy))
        return [group for group in owned if group.is_in_use or group.retiring]

    def _names(self) -> set[str]:
        return {name for name, _ in self._held}

    def _resolved(self, copy: Copy) -> Copy:
        if copy.version:
            return copy
        version = self.successions.version_of(copy) or self.recipes[copy.algorithm].version
        return Copy(copy.algorithm, copy.owner, version)

    def _in_force(self, name: str) -> dict[Copy, WorkerGroup]:
        groups = self.groups_of(name).items()
        return {copy: x for copy, x in groups if copy == self._resolved(Copy(*copy[:2]))}

    def _recipe_of(self, copy: Copy) -> Recipe:
        recipe = self.recipe(copy.algorithm, copy.version) or self.recipes[copy.algorithm]
        if not recipe.state_folder:
            return recipe
        own = names.token(copy.owner) if copy.owner else TRIAL_FOLDER
        return dataclasses.replace(recipe, state_folder=recipe.state_folder / own)

    def _may_start(self, copy: Copy) -> bool:
        """Copies of code with state may share files, ports and devices, so one waits for another.

        The one that is for profiling gives way.
        """
        group = self._groups.get(copy)
        if not group or not group.recipe.algorithm.holds_state or copy.owner == SAMPLER:
            return True
        trial = self._groups.get(Copy(copy.algorithm, "", copy.version))
        if copy.owner and trial and (trial.is_in_use or trial.retiring):
            trial.stop(lambda was_killed: None)
            return False
        # A reload that is made again at once finds the copies of the failed one still ending.
        ending = (x for x in self._outdated if x.recipe.version == copy.version and x is not group)
        return not (group.retiring or any(x.workers or x.retiring for x in ending))

    def _has_gpu_room(self, copy: Copy) -> bool:
        group = self._groups.get(copy)
        return not group or copy.owner == SAMPLER or self.gpus.admits(group)

    def _note_start(self) -> None:
        busy = [worker for group in self._groups.values() for worker in group.workers if worker.job]
        if len(busy) < 2:
            return
        weights = {each.job: each.recipe.precedence.weight for each in busy if each.job}
        total = sum(weights.values())
        for job, weight in weights.items():
            job.company = max(job.company, total / weight - 1)

    def _tend(self) -> None:
        # As in the planner, the largest choose their GPUs first.
        size_of = self.gpus.room.size_of
        for copy, group in sorted(self._groups.items(), key=lambda each: -size_of(each[1].recipe)):
            if group.is_in_use:
                group.tend()
            elif copy.owner and not group.retiring:
                del self._groups[copy]
                self.successions.forget(copy)
        for group in self._outdated:
            group.tend()
            group.release()
        self._outdated = [each for each in self._outdated if each.workers or each.retiring]
        self._keep_within_memory()
        self.gpus.spread()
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

        if self._is_tended:
            return
        if even_idle or self._outdated or any(g.is_in_use for g in self._groups.values()):
            self._is_tended = True
            self._loop.later(_TEND_SECONDS, tend)


def _is_owned(copy: Copy) -> bool:
    return copy.owner not in ("", SAMPLER)
