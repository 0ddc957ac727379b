"""The storms' algorithms as their workers run them. Each run is told to the audit."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable, Sequence

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.audit import Audit, Tag
from benchmarks.fleet.simulated.copies import Census
from benchmarks.fleet.simulated.ledger import Ledger
from benchmarks.fleet.simulated.workers import Outputs, SimulatedWorker
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs

RAISES, HANGS = "raises", "hangs"


class AuditedCode:
    """`crowding` slows all runs of a machine. The `broken` algorithms raise, wherever they run.

    So do all on an `ailing` machine with RAISES, in a `poisoned` worker, and on `bad_frames`.
    """

    def __init__(
        self, audit: Audit, ledger: Ledger, executor_of: Callable[[str], Executor]
    ) -> None:
        self.crowding: dict[str, float] = defaultdict(lambda: 1.0)
        self.broken: list[str] = []
        self.ailing: dict[str, str] = {}
        self.poisoned: set[int] = set()
        self.bad_frames: set[Tag] = set()
        self._audit = audit
        self._ledger = ledger
        self._executor_of = executor_of
        self._census = Census()
        self._charted: set[int] = set()  # the workers that have been fed the latched topic

    def load_seconds(self, worker: SimulatedWorker) -> float:
        is_loading = worker.job and worker.job.action == jobs.LOAD and not worker.loaded
        is_counted = is_loading and worker.recipe.algorithm.holds_state
        if is_counted and (fault := self._census.admit(worker, self._executor_of(worker.machine))):
            self._audit.violate(fault)
        return pipelines.COSTS[worker.name].load_seconds

    def run(self, worker: SimulatedWorker, arguments: Sequence[Blob]) -> tuple[float, Blob | None]:
        values = [codec.decode(each) for each in arguments]
        tag, ailment = pipelines.tag_of(values[0]), self.ailing.get(worker.machine)
        worker.is_hung |= ailment == HANGS
        is_faulty = worker.name in self.broken or ailment == RAISES or worker.pid in self.poisoned
        raises = is_faulty or pipelines.FAULTY in worker.params or tag in self.bad_frames
        if not worker.gone.is_set():
            self._note(worker, tag, raises)
        result = codec.encode(pipelines.compute(worker.name, values))
        return self._seconds(worker), None if raises else result

    def feed(self, worker: SimulatedWorker, source: str, blob: Blob) -> tuple[float, Outputs]:
        """It publishes for each message of the lossless topic."""
        if source == pipelines.LATCHED_TOPIC:
            self._charted.add(worker.pid)
        if source != pipelines.EVERY_TOPIC:
            return self._seconds(worker), []
        if worker.pid not in self._charted:
            self._audit.violate(f"no latched message came first: {worker.name} on {worker.machine}")
        seconds, result = self.run(worker, [blob])
        return seconds, [] if result is None else [("pose", result)]

    def _note(self, worker: SimulatedWorker, tag: Tag, raises: bool) -> None:
        job = worker.job
        serves = bool(worker.session or (job and job.robot and not job.is_rehearsal))
        if job and job.attempt:
            self._audit.note_edition(job.attempt, worker.name, worker.params[pipelines.EDITION])
        if not worker.recipe.is_lossless:
            self._audit.note_run(worker.name, tag, worker.memory, serves)
            worker.memory[tag[0]] = max(tag[1], worker.memory.get(tag[0], 0))
        elif serves and not worker.is_hung:
            self._ledger.note_run(worker, tag, raises)

    def _seconds(self, worker: SimulatedWorker) -> float:
        slowness = pipelines.SLOWNESS.get(worker.machine, pipelines.ROBOT_SLOWNESS)
        seconds = pipelines.COSTS[worker.name].run_seconds * slowness * random.uniform(0.95, 1.05)
        return seconds * self.crowding[worker.machine]
