"""What this machine knows of its algorithms' costs, from profiling and from real requests."""

from __future__ import annotations

import logging
import statistics
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.profiling.crowding import Crowding
from roboalloc_ros.fleet.wire.messages import (
    MEASURED,
    PENDING,
    UNABLE,
    UNMEASURED,
    AlgorithmProfile,
)
from roboalloc_ros.fleet.workers.jobs import Outcome

log = logging.getLogger(__name__)

_RUNS_KEPT = 20
_TELLING_RUNS = 3


class _TimedRun(NamedTuple):
    """The times and sizes of one run."""

    seconds: float
    cpu_seconds: float
    input: int
    output: int


@dataclass
class _Record:
    """The latest runs of one algorithm, and its memory."""

    crowding: Crowding
    state: str = PENDING
    why: str = ""
    runs: int = 0
    real_runs: int = 0  # since it was last profiled
    silent_runs: int = _RUNS_KEPT  # in a row, since a hosted node's last result
    recent: deque[_TimedRun] = field(default_factory=lambda: deque(maxlen=_RUNS_KEPT))
    updated: float = 0.0
    memory: float = 0.0
    resident: float = 0.0
    is_class: bool = False
    busy_total: float = 0.0


class Measurements:
    """The runtime, sizes and memory of each algorithm that may run here, and whether it can."""

    def __init__(self, me: Identity, cores: float) -> None:
        self.cpu_total = 0.0  # of all real runs so far
        self._machine = me.machine
        self._records = {n: _Record(Crowding(cores)) for n in me.problem.order if me.may_run(n)}

    @property
    def names(self) -> tuple[str, ...]:
        """The algorithms that may run here, each after those that it depends on."""
        return tuple(self._records)

    def state(self, name: str) -> str:
        return self._records[name].state

    def updated(self, name: str) -> float:
        return self._records[name].updated

    def is_in_use(self, name: str) -> bool:
        """Whether its figures come from real requests."""
        return self._records[name].real_runs >= _TELLING_RUNS

    def can_run(self, name: str) -> bool:
        """Whether it is allowed here and, as far as is known, loads and fits."""
        record = self._records.get(name)
        if record is None or record.state == UNABLE:
            return False
        return self._machine.reserved + record.resident + record.memory <= self._machine.memory

    def is_class(self, name: str) -> bool:
        return self._records[name].is_class

    def cpu_seconds(self, name: str) -> float:
        recent = self._records[name].recent
        return _trimmed_mean(tuple(run.cpu_seconds for run in recent)) if recent else 0.0

    def busy_total(self, name: str) -> float:
        """The seconds that its workers have spent on real runs so far."""
        return self._records[name].busy_total

    def note_code(self, name: str, is_class: bool) -> None:
        self._records[name].is_class = is_class

    def count_work(self, name: str, outcome: Outcome) -> None:
        self._records[name].busy_total += outcome.run_seconds
        self.cpu_total += outcome.cpu_seconds

    def add_run(self, name: str, now: float, outcome: Outcome, input_size: int) -> None:
        record, cpu = self._records[name], outcome.cpu_seconds
        worked = max(outcome.run_seconds - outcome.idle_seconds, 0.0)
        seconds = record.crowding.uncrowded(worked, cpu, outcome.company)
        record.silent_runs = record.silent_runs + 1 if outcome.silent else 0
        # Frames with no result are timed only where there is nothing else to go by.
        if not (record.recent and 0 < record.silent_runs < _RUNS_KEPT):
            record.recent.append(_TimedRun(seconds, cpu, input_size, len(outcome.blobs[0])))
        record.runs += 1
        record.updated = now
        if record.state != PENDING:
            record.state, record.why = MEASURED, ""

    def count_real_run(self, name: str) -> None:
        """A few real runs say more than all those on samples."""
        record = self._records[name]
        record.real_runs += 1
        if record.real_runs == _TELLING_RUNS:
            while len(record.recent) > _TELLING_RUNS:
                record.recent.popleft()

    def forget_runs(self, name: str) -> None:
        self._records[name].recent.clear()
        self._records[name].real_runs = 0

    def set_memory(self, name: str, memory: float, resident: float) -> None:
        record = self._records[name]
        record.memory, record.resident = memory, resident

    def conclude(self, name: str, why_unmeasured: str) -> None:
        record = self._records[name]
        if record.recent:
            record.state, record.why = MEASURED, ""
        else:
            record.state, record.why = UNMEASURED, why_unmeasured

    def mark_unable(self, name: str, why: str) -> None:
        record = self._records[name]
        if (record.state, record.why) != (UNABLE, why):
            log.warning("%s cannot run here: %s", name, why)
        record.state, record.why = UNABLE, why

    def profiles(self) -> tuple[AlgorithmProfile, ...]:
        return tuple(_profile(name, record) for name, record in self._records.items())


def _profile(name: str, record: _Record) -> AlgorithmProfile:
    if not record.recent:
        return AlgorithmProfile(name, record.state, record.why)
    seconds, _, inputs, outputs = zip(*record.recent, strict=True)
    return AlgorithmProfile(
        name,
        record.state,
        record.why,
        record.runs,
        _trimmed_mean(seconds),
        statistics.pstdev(seconds),
        round(statistics.fmean(inputs)),
        round(statistics.fmean(outputs)),
        record.memory,
        record.resident,
    )


def _trimmed_mean(values: tuple[float, ...]) -> float:
    """Without the highest and lowest fifth, so that one hiccup moves no plan."""
    cut = len(values) // 5
    return statistics.fmean(sorted(values)[cut : len(values) - cut])
