"""The storms' algorithms as their workers run them. Each run is told to the audit."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Sequence

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.audit import Audit
from benchmarks.fleet.simulated.workers import Outputs, SimulatedWorker
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob


class AuditedCode:
    """`crowding` slows all runs of a machine. The `broken` algorithms raise, wherever they run."""

    def __init__(self, audit: Audit) -> None:
        self.crowding: dict[str, float] = defaultdict(lambda: 1.0)
        self.broken: list[str] = []
        self._audit = audit

    def load_seconds(self, worker: SimulatedWorker) -> float:
        return pipelines.COSTS[worker.name].load_seconds

    def run(self, worker: SimulatedWorker, arguments: Sequence[Blob]) -> tuple[float, Blob | None]:
        values, seen = [codec.decode(each) for each in arguments], worker.memory
        robot, number = pipelines.tag_of(values[0])
        if not worker.gone.is_set():
            serves = bool(worker.job and worker.job.robot)
            self._audit.note_run(worker.name, (robot, number), seen, serves)
            seen[robot] = max(number, seen.get(robot, 0))
        slowness = pipelines.SLOWNESS.get(worker.machine, pipelines.ROBOT_SLOWNESS)
        seconds = pipelines.COSTS[worker.name].run_seconds * slowness * random.uniform(0.95, 1.05)
        result = codec.encode(pipelines.compute(worker.name, values))
        return seconds * self.crowding[
            worker.machine
        ], None if worker.name in self.broken else result

    def feed(self, worker: SimulatedWorker, source: str, blob: Blob) -> tuple[float, Outputs]:
        seconds, result = self.run(worker, [blob])
        return seconds, [] if result is None else [(worker.name, result)]
