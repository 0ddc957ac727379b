"""One algorithm's runs on a recording's cues, in a real worker, while nothing else runs."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.profiling.sample_runs import time_batches
from roboalloc_ros.fleet.recordings.figures import PlayedFigures
from roboalloc_ros.fleet.recordings.spool import Spooled
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Outcome, StreamUsage

_HOPELESS = 5  # failures with no success; each may have cost a worker its loading


class Call(NamedTuple):
    """The arguments of one run. With `is_fed`, the first is the robot's input."""

    arguments: Sequence[Spooled]
    is_fed: bool
    clock_seconds: float


class _Timed(NamedTuple):
    """One run, or the mean of a stream's messages, which then counts `weight` times."""

    seconds: float
    cpu: float
    input: float
    output: float
    weight: int = 1
    is_silent: bool = False


class Take:
    """`results` are by cue. `published` counts a stream's messages."""

    def __init__(
        self, name: str, pool: WorkerPool, loop: Loop, keep: Callable[[Blob], Spooled]
    ) -> None:
        self.results: dict[int, Spooled] = {}
        self.published = 0
        self._name = name
        self._pool = pool
        self._loop = loop
        self._keep = keep
        self._recipe = pool.recipes[name]
        self._timed: list[_Timed] = []
        self._weighed: list[Outcome] = []
        self._failures: list[Outcome] = []

    def play(
        self, calls: Mapping[int, Call], figures: PlayedFigures, note: Callable[[int], None]
    ) -> None:
        """Fills in the `figures`. `note` is told how many have run."""
        checked = self._pool.perform(self._name, jobs.CHECK)
        figures.is_class = checked.is_class
        self._failures += [checked] * (checked.code != replies.OK)
        for done, (number, call) in enumerate(self._with_repeats(calls)):
            if self._is_unable or (len(self._failures) >= _HOPELESS and not self.results):
                break
            note(done)
            self._run(number, call)
        if self._timed and not self._recipe.algorithm.is_stream:
            self._weigh(calls[max(self.results)])
        self._pool.gpus.survey()
        self._loop.call(self._pool.release, self._name)
        self._conclude(figures)

    @property
    def _is_unable(self) -> bool:
        return any(each.code in (replies.UNABLE, replies.BUSY) for each in self._failures)

    def _with_repeats(self, calls: Mapping[int, Call]) -> list[tuple[int, Call]]:
        """A first run only warms up, so a lone frame runs twice."""
        return [*calls.items()] * (
            2 if len(calls) == 1 and not self._recipe.algorithm.is_stream else 1
        )

    def _run(self, number: int, call: Call) -> None:
        arguments = [each() for each in call.arguments]
        outcome = self._pool.perform(self._name, jobs.RUN, arguments, 1, call.clock_seconds)
        if outcome.code != replies.OK:
            self._failures.append(outcome)
            return
        is_warm, self.results[number] = (
            self.results and not outcome.cold,
            self._keep(outcome.blobs[0]),
        )
        if outcome.usage:
            self._note_stretch(outcome, StreamUsage(*outcome.usage))
        elif is_warm:
            sizes = len(arguments[0]) if call.is_fed else 0, len(outcome.blobs[0])
            times = outcome.worked_seconds, outcome.cpu_seconds
            self._timed.append(_Timed(*times, *sizes, is_silent=outcome.silent))

    def _note_stretch(self, outcome: Outcome, usage: StreamUsage) -> None:
        self._timed.append(_Timed(*usage.for_each_message(), weight=usage.messages))
        self._weighed.append(outcome)
        self.published += outcome.published

    def _weigh(self, call: Call) -> None:
        arguments = [each() for each in call.arguments]
        most = self._recipe.algorithm.batch
        batch = time_batches(self._pool, self._loop, self._name, arguments, most, math.inf)
        outcome = self._pool.perform(self._name, jobs.WEIGH, arguments, batch, call.clock_seconds)
        self._weighed += [outcome] * (outcome.code == replies.OK)

    def _conclude(self, figures: PlayedFigures) -> None:
        if self._failures:
            count, first = len(self._failures), self._failures[0].message
            figures.is_unable = self._is_unable and not self._timed
            what = "it cannot run here" if figures.is_unable else f"{count} of its runs failed"
            figures.fault = f"{what}: {first}"
        # A hosted node's silence does not show when its work ended.
        if not (timed := [each for each in self._timed if not each.is_silent] or self._timed):
            return
        weights = [each.weight for each in timed]
        seconds, cpu, taken, given = (
            sum(x * weight for x, weight in zip(column, weights, strict=True)) / sum(weights)
            for column in list(zip(*timed, strict=True))[:4]
        )
        figures.runs, figures.sizes = sum(weights), {"input": taken, "output": given}
        figures.times = {"runtime": seconds, "cpu": cpu, **self._further_times(timed, seconds)}
        if self._weighed:
            figures.memory = {
                "memory": max(each.memory_bytes for each in self._weighed),
                "resident": max(each.resident_bytes for each in self._weighed),
                "gpu_memory": self._recipe.experience.gpu_bytes,
            }

    def _further_times(self, timed: Sequence[_Timed], seconds: float) -> dict[str, float]:
        times, marginal = {}, self._recipe.experience.batches.marginal_beside(seconds)
        if not self._recipe.algorithm.is_stream:
            times["spread"] = statistics.pstdev(each.seconds for each in timed)
        return times if marginal is None else times | {"marginal": marginal}
