"""The runs by which one algorithm is measured, in its real worker."""

from __future__ import annotations

from collections.abc import Sequence

from roboalloc_ros.fleet.base.loop import Loop, Stopped
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.overhead import OverheadMeter
from roboalloc_ros.fleet.profiling.samples import Samples, output_of
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.composed import fresh_bytes
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Outcome, StreamUsage

# So few cannot show rare slow runs: a host that has never served may look quicker than it is.
_LEAST_RUNS, _MOST_RUNS = 2, 6
_SECONDS_PER_ALGORITHM = 2.0
_SECONDS_FOR_BATCHES = 4.0
_ROBOTS_BATCH = 2  # a robot seldom has more frames waiting, and a full batch may not fit it


class SampleRuns:
    """For a background thread. `record` takes real runs too."""

    def __init__(
        self,
        loop: Loop,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        overhead: OverheadMeter,
        is_robot: bool,
    ) -> None:
        self._is_robot = is_robot
        self._loop = loop
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._overhead = overhead

    def measure(self, name: str) -> Outcome:
        """A warm-up that is dropped, then timed runs, then larger batches, then a run to weigh."""
        made = output_of(self._pool.recipes[name].algorithm.family)
        with self._loop.held():
            fed = len(self._given(name, 0)) > len(self._pool.recipes[name].algorithm.after)
            keep_outputs = not self._samples.count(made)
        first = outcome = self._pool.perform(name, jobs.RUN, self._given(name, 0))
        began, timed = self._loop.now(), 0
        for turn in range(_MOST_RUNS):
            spent = turn >= _LEAST_RUNS and self._loop.now() - began > _SECONDS_PER_ALGORITHM
            if spent or outcome.code != replies.OK:
                break
            arguments = self._given(name, turn)
            outcome = self._pool.perform(name, jobs.RUN, arguments)
            with self._loop.held():
                if outcome.code == replies.OK:
                    timed += 1
                    if turn == 0 and first.cold:
                        longer = first.worked_seconds - outcome.worked_seconds
                        self._measurements.note_warm_up(name, longer)
                    self.record(name, arguments, fed, outcome)
                    if keep_outputs:
                        self._samples.add(made, outcome.blobs[0])
        if timed:
            self._loop.call(self._measurements.note_profiled, name, timed)
        return self.weigh(name, self._time_batches(name)) if outcome.code == replies.OK else outcome

    def _time_batches(self, name: str) -> int:
        most = self._pool.recipes[name].algorithm.batch
        most, arguments = (
            min(most, _ROBOTS_BATCH) if self._is_robot else most,
            self._given(name, 0),
        )
        return time_batches(self._pool, self._loop, name, arguments, most, _SECONDS_FOR_BATCHES)

    def weigh(self, name: str, batch: int = 1) -> Outcome:
        """A stream has no other run: given its stretch again, it would see time go back."""
        outcome = self._pool.perform(name, jobs.WEIGH, self._given(name, 0), batch)
        self._pool.gpus.survey()
        copies = self._pool.recipes[name].algorithm.least_workers
        with self._loop.held():
            memory, resident = copies * outcome.memory_bytes, copies * outcome.resident_bytes
            if outcome.code == replies.OK:
                self._measurements.set_memory(name, memory, resident)
            if outcome.usage:
                self._measurements.add_stream(
                    name, self._loop.now(), StreamUsage(*outcome.usage), is_real=False
                )
                self._measurements.note_profiled(name, 1)
                self._samples.offer(output_of(name), outcome.blobs[0])
        return outcome

    def arguments(self, name: str, turn: int) -> Sequence[Blob]:
        with self._loop.held():
            return self._samples.arguments(name, turn) or ()

    def _given(self, name: str, turn: int) -> Sequence[Blob]:
        """A reload of an earlier algorithm takes the samples away, and the measurement is void."""
        with self._loop.held():
            if (arguments := self._samples.arguments(name, turn)) is None:
                raise Stopped
            return arguments

    def record(self, name: str, arguments: Sequence[Blob], fed: bool, outcome: Outcome) -> None:
        input_bytes = fresh_bytes(arguments[0]) if fed else 0
        self._measurements.add_run(
            name, self._loop.now(), outcome, input_bytes, self._overhead.cores
        )


def time_batches(
    pool: WorkerPool, loop: Loop, name: str, arguments: Sequence[Blob], most: int, seconds: float
) -> int:
    """Twice as large each time, while the `seconds` last. Returns the largest that ran.

    A library may tune its kernels for each new size, so each runs twice.
    """
    size, began = 1, loop.now()
    while size < most and (size == 1 or loop.now() - began < seconds):
        larger = min(2 * size, most)
        if any(
            pool.perform(name, jobs.RUN, arguments, larger).code != replies.OK for _ in range(2)
        ):
            break
        size = larger
    return size
