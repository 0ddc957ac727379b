"""The runs by which one algorithm is measured, in its real worker."""

from __future__ import annotations

from collections.abc import Sequence

from roboalloc_ros.fleet.base.loop import Loop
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


class SampleRuns:
    """For a background thread. `record` takes real runs too."""

    def __init__(
        self,
        loop: Loop,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        overhead: OverheadMeter,
    ) -> None:
        self._loop = loop
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._overhead = overhead

    def measure(self, name: str) -> Outcome:
        """A warm-up that is dropped, then timed runs, then one run to weigh."""
        with self._loop.held():
            fed = len(self.arguments(name, 0)) > len(self._pool.recipes[name].algorithm.after)
            keep_outputs = not self._samples.count(output_of(name))
        first = outcome = self._pool.perform(name, jobs.RUN, self.arguments(name, 0))
        began, timed = self._loop.now(), 0
        for turn in range(_MOST_RUNS):
            spent = turn >= _LEAST_RUNS and self._loop.now() - began > _SECONDS_PER_ALGORITHM
            if spent or outcome.code != replies.OK:
                break
            arguments = self.arguments(name, turn)
            outcome = self._pool.perform(name, jobs.RUN, arguments)
            with self._loop.held():
                if outcome.code == replies.OK:
                    timed += 1
                    if turn == 0 and first.cold:
                        longer = first.worked_seconds - outcome.worked_seconds
                        self._measurements.note_warm_up(name, longer)
                    self.record(name, arguments, fed, outcome)
                    if keep_outputs:
                        self._samples.add(output_of(name), outcome.blobs[0])
        if timed:
            self._loop.call(self._measurements.note_profiled, name, timed)
        return self.weigh(name) if outcome.code == replies.OK else outcome

    def weigh(self, name: str) -> Outcome:
        """A stream has no other run: given its stretch again, it would see time go back."""
        outcome = self._pool.perform(name, jobs.WEIGH, self.arguments(name, 0))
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

    def record(self, name: str, arguments: Sequence[Blob], fed: bool, outcome: Outcome) -> None:
        input_bytes = fresh_bytes(arguments[0]) if fed else 0
        self._measurements.add_run(
            name, self._loop.now(), outcome, input_bytes, self._overhead.cores
        )
