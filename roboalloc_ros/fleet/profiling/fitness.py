"""When runs keep failing: is it the frames, the worker, or this machine?

Input on which the algorithm has worked tells them apart. If the worker passes that, the frames are
at fault, and nothing is done. If it fails, it is replaced. If its successor fails too, the machine
is unfit. A worker that cannot be given such input is replaced after a longer while, and only once.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import FAILURES
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome

_RAISES, _LOSSES = 3, 2  # in a row, before a check; one frame can cause fewer
_CHECK_SECONDS = 2.0  # between checks, while the frames are at fault
_UNCHECKED_SECONDS = 10.0  # of nothing but failures; a sensor's glitch must not cost a state
_SECONDS_AFTER_ONE_IN_VAIN = 60.0  # its frames have then been bad before


@dataclass
class _Streak:
    """The failures of one worker, and of those that it has replaced, since a run went well."""

    began: float
    raises: int = 0
    losses: int = 0
    is_replaced: bool = False
    next_check: float = -math.inf


class Fitness:
    """Hears of every real run on this machine."""

    def __init__(
        self,
        loop: Loop,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        notices: Notices,
    ) -> None:
        self._now = loop.now
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._notices = notices
        self._streaks: dict[Copy, tuple[int, _Streak]] = {}  # with the worker that failed last
        self._unchecked_seconds = defaultdict[str, float](lambda: _UNCHECKED_SECONDS)

    def forget(self, names: Collection[str]) -> None:
        """They have a new version."""
        self._streaks = {x: each for x, each in self._streaks.items() if x.algorithm not in names}

    def hear(self, job: Job, outcome: Outcome) -> None:
        copy = Copy(job.algorithm, job.owner)
        if outcome.code in FAILURES:
            self._note_failure(copy, outcome)
        elif outcome.code == replies.OK and copy in self._streaks:
            # Beside a worker that works, another may still fail on every frame.
            pid, others = self._streaks[copy][0], self._pool.group(copy).workers
            if pid == outcome.pid or all(each.pid != pid for each in others):
                del self._streaks[copy]

    def _note_failure(self, copy: Copy, outcome: Outcome) -> None:
        _, streak = self._streaks.get(copy) or (0, _Streak(self._now()))
        self._streaks[copy] = outcome.pid, streak
        if outcome.code == replies.RAISED:
            streak.raises += 1
        else:
            streak.losses, streak.is_replaced = streak.losses + 1, True
        has_hung = streak.losses > 0 and not (outcome.crashed or copy.owner)
        is_due = streak.raises >= _RAISES or streak.losses >= _LOSSES or has_hung
        if not is_due or self._measurements.is_unfit(copy.algorithm):
            return
        if self._may_check(copy, streak):
            self._check(copy, streak)
        elif (streak.raises >= _RAISES or streak.losses >= _LOSSES) and not self._fetches(copy):
            self._replace_unchecked(copy, streak, outcome)

    def _may_check(self, copy: Copy, streak: _Streak) -> bool:
        """A state must see no sample. A new worker that has only failed has none yet."""
        algorithm = self._pool.recipes[copy.algorithm].algorithm
        is_blank = streak.is_replaced and not algorithm.has_state_folder
        is_harmless = algorithm.profile and (is_blank or not algorithm.holds_state)
        return is_harmless and copy.algorithm in self._samples.recent

    def _fetches(self, copy: Copy) -> bool:
        """Whether input to check it with is on its way from a machine on which it works."""
        name = copy.algorithm
        return name not in self._samples.recent and self._samples.fetch_recent(name)

    def _check(self, copy: Copy, streak: _Streak) -> None:
        if self._now() >= streak.next_check and copy.algorithm in self._samples.recent:
            streak.next_check, name = math.inf, copy.algorithm
            done = functools.partial(self._on_check, copy, streak)
            arguments = self._samples.recent.read(name)
            job = Job(name, jobs.RUN, arguments, done, self._now(), copy.owner)
            job.is_last, job.is_hasty = bool(copy.owner), True
            self._pool.submit(job)

    def _on_check(self, copy: Copy, streak: _Streak, outcome: Outcome) -> None:
        name, group = copy.algorithm, self._pool.group(copy)
        streak.next_check = self._now() + _CHECK_SECONDS
        if outcome.code == replies.OK and copy.owner:
            streak.next_check = math.inf
            self._unchecked_seconds[name] = _SECONDS_AFTER_ONE_IN_VAIN
        elif outcome.code == replies.OK:
            streak.is_replaced = False
        elif outcome.code in FAILURES and streak.is_replaced:
            why = f"new workers fail too, on input that has worked: {outcome.message}"
            self._measurements.mark_unfit(name, why)
            self._streaks.pop(copy, None)
        elif outcome.code in FAILURES:
            streak.is_replaced, streak.next_check = True, -math.inf
            why = f"it fails on input that has worked: {outcome.message}"
            self._notices.mishap("worker_replaced", name, f"a worker of {name} was replaced: {why}")
            group.give_up(outcome.pid, why)
            self._check(copy, streak)

    def _replace_unchecked(self, copy: Copy, streak: _Streak, outcome: Outcome) -> None:
        name = copy.algorithm
        if streak.is_replaced:
            why = f"{name} fails on every input, in a new worker too: {outcome.message}"
            self._notices.lasting("keeps_failing", name, why)
            self._unchecked_seconds[name] = _SECONDS_AFTER_ONE_IN_VAIN
        elif self._now() - streak.began >= self._unchecked_seconds[name]:
            streak.is_replaced, streak.raises = True, 0
            why = f"it has failed on every input for a while: {outcome.message}"
            self._notices.mishap("worker_replaced", name, f"a worker of {name} was replaced: {why}")
            self._pool.group(copy).give_up(outcome.pid, why)
