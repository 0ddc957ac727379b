"""How a state passes from one version of its code to the next, on one machine.

Of an owner's copies, one has the state and serves. Any other is paused. It takes over when work
comes for its version, or when the old version is no longer wanted. Until it has the state, the
old copy can go on.
"""

import dataclasses
import logging
from collections.abc import Callable, Sequence

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.worker_group import WorkerGroup
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome
from roboalloc_ros.model.parts import FLEET_STATE

log = logging.getLogger(__name__)

_SHARED_SECONDS = 1.0  # for all robots that share a copy to turn to the new version
_LOOK_SECONDS = 0.02  # results are stopped meanwhile


class Successions:
    """`group_of` gives a copy's workers. `note_heir` hears that a worker has another's state."""

    def __init__(self, loop: Loop, group_of: Callable[[Copy], WorkerGroup]) -> None:
        self.note_heir: Callable[[Copy, int, int], None] = lambda copy, pid, former: None
        self._loop = loop
        self._group_of = group_of
        self._serving: dict[Copy, str] = {}  # the version, by the copy without one
        self._dormant: set[Copy] = set()  # paused, since another version serves
        self._under_way: dict[Copy, list[Copy]] = {}  # the heirs that wait, by the same

    @property
    def are_under_way(self) -> bool:
        return bool(self._under_way)

    def is_under_way(self, copy: Copy) -> bool:
        """A move of that state must then wait, as a succession waits for a move."""
        return _seat(copy) in self._under_way

    def version_of(self, copy: Copy) -> str:
        return self._serving.get(_seat(copy), "")

    def has_state(self, copy: Copy) -> bool:
        """Or is about to get it."""
        is_heir = copy in self._under_way.get(_seat(copy), ())
        return is_heir or (_seat(copy) in self._serving and self.version_of(copy) == copy.version)

    def claims(self, copy: Copy) -> bool:
        """Whether it is the one that serves. The first to ask is."""
        is_serving = self._serving.setdefault(_seat(copy), copy.version) == copy.version
        if is_serving and copy in self._dormant:
            self._dormant.remove(copy)
            self._group_of(copy).resume()
        return is_serving

    def admit(self, copy: Copy) -> None:
        """A copy that has just got its group."""
        if not self.claims(copy):
            self._dormant.add(copy)
            self._group_of(copy).pause()

    def forget(self, copy: Copy) -> None:
        """Its group is gone. If it served, the next to ask takes its place."""
        self._dormant.discard(copy)
        if self.version_of(copy) == copy.version and _seat(copy) not in self._under_way:
            self._serving.pop(_seat(copy), None)
            for each in sorted(x for x in self._dormant if _seat(x) == _seat(copy)):
                if self._group_of(each).assigned or self._group_of(each).has_work:
                    self.claims(each)

    def follow(self, wanted: Sequence[Copy]) -> None:
        """These copies are to be loaded. A state whose version is not among them gets the first."""
        heirs: dict[Copy, Copy] = {}
        for copy in (each for each in wanted if not self.claims(each)):
            is_left = copy._replace(version=self.version_of(copy)) not in wanted
            if is_left and not self._group_of(copy).recipe.experience.fault:
                heirs.setdefault(_seat(copy), copy)
        for copy in heirs.values():
            self._begin(copy)

    def prepare(self, job: Job, submit: Callable[[Job], None]) -> None:
        """Load an heir, and try whether it takes the state. The old copy serves on.

        A node reads its folder as it starts, so there a copy that is thrown away stands in.
        """
        heir, old = self._group_of(job.copy), self._group_of(_seat(job.copy))

        def loaded(outcome: Outcome) -> None:
            if outcome.code == replies.OK and outcome.gives_state and old.has_served:
                old.interject(jobs.SAVE, (), saved)
            else:
                job.done(outcome)

        def saved(outcome: Outcome) -> None:
            heir.interject(jobs.RESTORE, outcome.blobs, restored)

        def restored(outcome: Outcome) -> None:
            _note_refusal(heir, outcome)
            job.done(outcome)

        if heir.recipe.state_folder:
            submit(dataclasses.replace(job, owner="", is_last=True, is_rehearsal=True))
        else:
            heir.interject(jobs.LOAD, (), loaded)

    def take_over_for(self, job: Job) -> None:
        heir = self._group_of(job.copy)
        if fault := heir.recipe.experience.fault:
            job.done(Outcome(replies.UNABLE, fault))
        else:
            heir.submit(job)
            self._begin(job.copy)

    def _begin(self, copy: Copy) -> None:
        waiting = self._under_way.setdefault(_seat(copy), [])
        if copy not in waiting:
            waiting.append(copy)
            old = self._group_of(_seat(copy))
            is_shared = old.recipe.algorithm.state == FLEET_STATE and old.has_served
            if len(waiting) == 1:
                self._loop.later(_SHARED_SECONDS * is_shared, lambda: self._drain(copy))

    def _drain(self, copy: Copy) -> None:
        """A copy that is paused already is being moved to another machine."""
        old = self._group_of(_seat(copy))
        if self.claims(copy):
            self._end(copy)
        elif old.is_paused or old.has_work:
            self._loop.later(_LOOK_SECONDS, lambda: self._drain(copy))
        else:
            old.pause()
            old.save(lambda saved: self._make_way(copy, old, saved))

    def _make_way(self, copy: Copy, old: WorkerGroup, saved: Outcome) -> None:
        heir = self._group_of(copy)

        def restore(was_killed: bool = False) -> None:
            heir.interject(jobs.RESTORE, saved.blobs, lambda x: self._conclude(copy, old, saved, x))

        if saved.code != replies.OK:
            log.warning("the state of %s could not be saved: %s", copy.algorithm, saved.message)
        if old.recipe.state_folder:
            old.stop(restore)
        else:
            restore()

    def _conclude(self, copy: Copy, old: WorkerGroup, saved: Outcome, restored: Outcome) -> None:
        heir = self._group_of(copy)
        if _note_refusal(heir, restored):
            heir.refuse(Outcome(replies.UNABLE, heir.recipe.experience.fault))
            heir.stop(lambda was_killed: self._go_on(copy, old, saved))
            return
        has_folder = bool(old.recipe.state_folder and heir.recipe.state_folder)
        if has_folder or (saved.blobs and heir.recipe.experience.gives_state):
            self.note_heir(_seat(copy), restored.pid, saved.pid)
        self._dormant.add(copy._replace(version=self.version_of(copy)))
        self._serving[_seat(copy)] = copy.version
        old.stop(lambda was_killed: None)
        self.claims(copy)
        self._end(copy)
        if old.has_work:
            self._begin(copy._replace(version=old.recipe.version))

    def _go_on(self, copy: Copy, old: WorkerGroup, saved: Outcome) -> None:
        def restored(outcome: Outcome) -> None:
            self.note_heir(_seat(copy), outcome.pid, saved.pid)

        if old.recipe.state_folder:
            old.interject(jobs.RESTORE, saved.blobs, restored)
        old.resume()
        self._end(copy)

    def _end(self, copy: Copy) -> None:
        for each in self._under_way.pop(_seat(copy))[1:]:
            self._begin(each)


def _seat(copy: Copy) -> Copy:
    return Copy(copy.algorithm, copy.owner)


def _note_refusal(heir: WorkerGroup, outcome: Outcome) -> bool:
    known = heir.recipe.experience
    if outcome.code != replies.OK:
        known.fault = known.fault or f"it cannot take over the state: {outcome.message}"
    return outcome.code != replies.OK
