"""Which waiting jobs of one copy run together, and what becomes of a batch that fails."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from roboalloc_ros.fleet.host.gathering import Gathering
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.fleet.workers.stages import Recipe

log = logging.getLogger(__name__)

_ADVICE = "; its whole batch failed, so return the exception in place of the one bad result"


class Batcher:
    """A copy with `state: robot` serves one robot, so no batch mixes what must be kept apart.

    A robot whose last run failed by itself runs alone, so that its bad frames spoil no batches.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._algorithm, self._times = recipe.algorithm, recipe.experience.batches
        self._gathering = Gathering(recipe.algorithm.batch)
        self._failing: set[str] = set()
        self._told = ""

    def note_job(self, job: Job, now: float) -> None:
        if self._algorithm.batch > 1 and job.robot:
            self._gathering.note_frame(job.robot, now)

    def together(self, waiting: Iterable[Job]) -> list[Job]:
        """The first, and those right behind it that may share its call."""
        batch: list[Job] = []
        for job in waiting:
            most = min(map(self._most_with, (*batch[:1], job)))
            if batch and (len(batch) >= most or not _are_alike(batch[0], job)):
                break
            batch.append(job)
        return batch

    def may_follow(self, job: Job, sent: Sequence[Job]) -> bool:
        """Whether a worker may take it into one batch with those that were `sent` ahead."""
        return self._is_ordinary(job) and all(_are_alike(each, job) for each in sent[-1:])

    def _is_ordinary(self, job: Job) -> bool:
        return self._most_with(job) == self._algorithm.batch and job.action == jobs.RUN

    def wait(self, batch: Sequence[Job], now: float) -> float:
        """For more, before a free worker begins it."""
        times = self._times
        if times.marginal is None or not all(map(self._is_ordinary, batch)):
            return 0.0
        return self._gathering.wait(
            now, [x.submitted for x in batch], times.runtime, times.marginal
        )

    def outcomes(
        self, header: dict[str, Any], blobs: Sequence[Blob], **facts: Any
    ) -> Iterator[Outcome]:
        """One for each job that a worker's reply is about."""
        faults, rest = header.pop("faults", None), iter(blobs)
        outcome = Outcome(**header, **facts, blobs=blobs)
        if faults is None:
            yield outcome
        for place, fault in enumerate(faults or ()):
            own = dataclasses.replace(outcome, batch=len(faults), place=place, blobs=())
            if fault:
                own.code, own.message, own.is_shared_fault = replies.RAISED, fault, False
            elif own.code == replies.OK:
                own.blobs = [next(rest)]
            yield own

    def tries_again(self, job: Job, outcome: Outcome, size: int) -> bool:
        """After a batch of this size. One that raised is halved, and after a crash all go alone.

        Where a run leaves a mark, a second would leave another, so the whole batch fails.
        """
        if not outcome.is_shared_fault:
            (self._failing.add if outcome.code in replies.FAILURES else self._failing.discard)(
                job.robot
            )
            return False
        if self._algorithm.holds_state or not self._algorithm.repeatable:
            outcome.message += _ADVICE * (outcome.code == replies.RAISED)
            return False
        if outcome.message != self._told:
            self._told = outcome.message
            log.warning("a batch of %s failed, and is split: %s", self._algorithm.name, self._told)
        job.most_in_batch = (size + 1) // 2 if outcome.code == replies.RAISED else 1
        job.started = None
        return True

    def _most_with(self, job: Job) -> float:
        is_alone = (
            job.action != jobs.RUN or job.is_last or not job.robot or job.robot in self._failing
        )
        return 1 if is_alone else min(job.most_in_batch, self._algorithm.batch)


def _are_alike(job: Job, other: Job) -> bool:
    return (job.tuned, len(job.arguments)) == (other.tuned, len(other.arguments))
