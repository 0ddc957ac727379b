"""What this machine knows of its algorithms' costs, from profiling and from real requests."""

from __future__ import annotations

import logging
import math
import statistics
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.memory import memory_of
from roboalloc_ros.fleet.profiling.crowding import Crowding
from roboalloc_ros.fleet.profiling.run_times import MeanAndSpread, RunTimes
from roboalloc_ros.fleet.wire.documents import AcceleratorCost
from roboalloc_ros.fleet.wire.messages import (
    MEASURED,
    PENDING,
    UNABLE,
    UNMEASURED,
    UNTRIED,
    AlgorithmProfile,
    Briefing,
)
from roboalloc_ros.fleet.workers.jobs import Outcome, StreamUsage
from roboalloc_ros.fleet.workers.stages import Recipe

log = logging.getLogger(__name__)

_SIZES_KEPT = _LONG_SILENCE = 20
_TELLING_RUNS = 3
_SLOWED, _NOISE_SECONDS = 1.5, 0.005  # beside its best figure; less would hardly move a plan
_OTHER_INPUT = 1.25  # times the size, after which its best figure says nothing


@dataclass
class _Record:
    """The latest runs of one algorithm, and its memory."""

    crowding: Crowding
    state: str = PENDING
    why: str = ""
    runs: int = 0
    real_runs: int = 0  # since it was last profiled
    silent_runs: int = _LONG_SILENCE  # in a row, since a hosted node's last result
    times: RunTimes = field(default_factory=RunTimes)
    cpu_times: RunTimes = field(default_factory=RunTimes)
    sizes: deque[tuple[int, int]] = field(default_factory=lambda: deque(maxlen=_SIZES_KEPT))
    updated: float = 0.0
    memory: float = 0.0
    resident: float = 0.0
    is_class: bool = False
    busy_total: float = 0.0
    warm_up_seconds: float = 0.0  # by which a worker's first run is longer than later ones
    memory_elsewhere: float = 0.0
    is_unfit: bool = False  # it loads, and yet fails on good input
    is_real: bool = False  # its figures have come from real requests
    best: tuple[float, float] = (math.inf, 0.0)  # the runtime, and the size of its input

    def add(self, seconds: float, cpu_seconds: float, input_size: int, output_size: int) -> None:
        self.times.add(seconds)
        self.cpu_times.add(cpu_seconds)
        self.sizes.append((input_size, output_size))

    def note_best(self) -> None:
        seconds, size = self.times.timing().mean, statistics.fmean(x for x, _ in self.sizes)
        is_alike = max(size, self.best[1]) <= _OTHER_INPUT * min(size, self.best[1])
        if seconds < self.best[0] or not is_alike:
            self.best = seconds, size

    def go_by_last(self, runs: int) -> None:
        self.times.go_by_last(runs)
        self.cpu_times.go_by_last(runs)
        while len(self.sizes) > runs:
            self.sizes.popleft()


@dataclass(frozen=True)
class SavedProfile:
    """All that is known of one algorithm here. It holds while its code has this fingerprint."""

    figures: AlgorithmProfile
    cpu_seconds: float
    is_class: bool
    load_seconds: float
    warm_up_seconds: float
    code_files: tuple[str, ...]
    fingerprint: str
    is_real: bool = False
    accelerated: AcceleratorCost | None = None
    picks_its_gpu: bool = False


class Measurements:
    """The runtime, sizes and memory of each algorithm that may run here, and whether it can."""

    def __init__(self, me: Identity, cores: float, recipes: Mapping[str, Recipe]) -> None:
        self.cpu_total = 0.0  # of all real runs so far
        self._cores = cores
        self._recipes = recipes
        self._records: dict[str, _Record] = {}  # also of those that are gone
        self.adopt(me, ())

    @property
    def names(self) -> tuple[str, ...]:
        """The algorithms that may run here, each after those that it depends on."""
        return self._names

    def adopt(self, me: Identity, changed: Collection[str]) -> None:
        """The figures of a version stand for those of the next, until that has run."""
        self._room = memory_of(me.machine).room
        self._names = tuple(filter(me.may_run, me.runnables))
        state, why = (UNMEASURED, UNTRIED) if me.machine.is_robot else (PENDING, "")
        for name in self._names:
            record = self._records.get(name)
            if record is None or (name in changed and record.state != MEASURED):
                busy = record.busy_total if record else 0.0
                self._records[name] = _Record(Crowding(self._cores), state, why, busy_total=busy)
            elif name in changed:
                record.real_runs, record.is_real, record.best = 0, False, (math.inf, 0.0)

    def state(self, name: str) -> str:
        return self._records[name].state

    def why(self, name: str) -> str:
        return self._records[name].why

    def updated(self, name: str) -> float:
        return self._records[name].updated

    def is_in_use(self, name: str) -> bool:
        """Whether its figures come from real requests."""
        return self._records[name].real_runs >= _TELLING_RUNS

    def is_real(self, name: str) -> bool:
        """Whether it has ever been in use."""
        return self._records[name].is_real

    def is_unfit(self, name: str) -> bool:
        return name in self._records and self._records[name].is_unfit

    def has_slowed(self, name: str) -> bool:
        """Call it regularly, since that is when its best figure is noted."""
        record = self._records[name]
        if record.state != MEASURED or record.runs < _TELLING_RUNS:
            return False
        record.note_best()
        return self.seconds_of_late(name) > _SLOWED * record.best[0] + _NOISE_SECONDS

    def seconds_of_late(self, name: str) -> float:
        """More than its mean if its last runs were slow: work can leave before the mean follows."""
        latest = self._records[name].times.quickest_of_last(_TELLING_RUNS)
        return max(self.run_seconds(name), latest)

    def expect_less(self, name: str) -> None:
        """It has been slow for a whole period, and may stay so."""
        seconds, size = self._records[name].best
        self._records[name].best = _SLOWED * seconds, size

    def can_run(self, name: str) -> bool:
        """Whether it is allowed here and, as far as is known, loads and fits."""
        record = self._records.get(name)
        if record is None or record.state == UNABLE or name not in self._names:
            return False
        declared = self._recipes[name].algorithm
        known = (record.resident + record.memory, record.memory_elsewhere)
        return next(filter(None, known), declared.resident + declared.memory) <= self._room

    def load_seconds(self, name: str) -> float:
        """Until a new worker answers at its usual speed; 0 if none has loaded here."""
        return self._recipes[name].experience.load_seconds + self._records[name].warm_up_seconds

    def is_class(self, name: str) -> bool:
        return self._records[name].is_class

    def run_seconds(self, name: str) -> float:
        """0 if it has not run here."""
        return self._records[name].times.timing().mean if name in self._records else 0.0

    def cpu_seconds(self, name: str) -> float:
        return self._records[name].cpu_times.timing().mean

    def busy_total(self, name: str) -> float:
        """The seconds that its workers have spent on real runs so far."""
        return self._records[name].busy_total

    def begin(self, name: str) -> None:
        record = self._records[name]
        if record.why == UNTRIED:
            record.state, record.why = PENDING, ""

    def note_warm_up(self, name: str, seconds: float) -> None:
        self._records[name].warm_up_seconds = max(seconds, 0.0)

    def hear(self, briefing: Briefing) -> None:
        for name, record in self._records.items():
            record.memory_elsewhere = briefing.about(name).memory_bytes

    def note_code(self, name: str, is_class: bool) -> None:
        self._records[name].is_class = is_class

    def count_work(self, name: str, outcome: Outcome) -> None:
        """A worker that batches is always at work, so only what it could not have saved counts."""
        recipe = self._recipes[name]
        batches, most = recipe.experience.batches, recipe.algorithm.batch
        self._records[name].busy_total += batches.in_a_full_batch(
            outcome.batch, outcome.run_seconds, most
        )
        self.cpu_total += outcome.cpu_seconds / outcome.batch

    def add_run(
        self, name: str, now: float, outcome: Outcome, input_size: int, executor_cores: float = 0.0
    ) -> None:
        """A batch counts once, with what a single request would have taken."""
        if outcome.place:
            return
        record, batches = self._records[name], self._recipes[name].experience.batches
        worked, cpu = (
            batches.alone(outcome.batch, x) for x in (outcome.worked_seconds, outcome.cpu_seconds)
        )
        seconds = record.crowding.uncrowded(worked, cpu, outcome.company, executor_cores)
        record.silent_runs = record.silent_runs + 1 if outcome.silent else 0
        # Frames with no result are timed only where there is nothing else to go by.
        if not (record.sizes and 0 < record.silent_runs < _LONG_SILENCE):
            record.add(seconds, cpu, input_size, len(outcome.blobs[0]))
        record.runs += 1
        record.updated, record.is_unfit = now, False
        if record.state != PENDING:
            record.state, record.why = MEASURED, ""

    def add_stream(self, name: str, now: float, usage: StreamUsage, is_real: bool = True) -> None:
        record = self._records[name]
        record.add(*usage.for_each_message())
        record.runs, record.updated = record.runs + 1, now
        if is_real:
            record.busy_total += usage.busy_seconds
            self.cpu_total += usage.cpu_seconds
        if record.state != PENDING:
            record.state, record.why = MEASURED, ""

    def note_held(self, name: str, held_bytes: float) -> None:
        """Of a copy that serves, where no other could be weighed, or its state has grown."""
        record = self._records[name]
        record.resident = max(record.resident, held_bytes - record.memory)

    def note_resident(self, name: str, held_bytes: float) -> None:
        """Of a new version that serves, and so is not weighed in a run of its own."""
        self._records[name].resident = held_bytes

    def count_real_run(self, name: str) -> None:
        """A few real runs say more than all those on samples."""
        record = self._records[name]
        record.real_runs += 1
        if record.real_runs == _TELLING_RUNS:
            record.go_by_last(_TELLING_RUNS)
            record.is_real = True

    def note_profiled(self, name: str, runs: int) -> None:
        """Its last `runs` were on samples, and tell its speed now."""
        self._records[name].go_by_last(runs)
        self._records[name].real_runs = 0

    def set_memory(self, name: str, memory: float, resident: float) -> None:
        record = self._records[name]
        record.memory, record.resident = memory, resident

    def conclude(self, name: str, why_unmeasured: str) -> None:
        record = self._records[name]
        if record.is_unfit:
            return
        if record.sizes:
            record.state, record.why = MEASURED, ""
        else:
            record.state, record.why = UNMEASURED, why_unmeasured

    def mark_unable(self, name: str, why: str) -> None:
        record = self._records[name]
        if (record.state, record.why) != (UNABLE, why):
            log.warning("%s cannot run here: %s", name, why)
        record.state, record.why = UNABLE, why

    def mark_unfit(self, name: str, why: str) -> None:
        """Until a run goes well."""
        self.mark_unable(name, why)
        self._records[name].is_unfit = True

    def profiles(self) -> tuple[AlgorithmProfile, ...]:
        return tuple(_profile(name, self._records[name]) for name in self._names)

    def accelerated(self) -> tuple[AcceleratorCost, ...]:
        """Of those that batch, or have been seen on a GPU."""
        return tuple(
            x for x in map(self._accelerated, self._names) if x != AcceleratorCost(x.algorithm)
        )

    def _accelerated(self, name: str) -> AcceleratorCost:
        known = self._recipes[name].experience
        marginal = known.batches.marginal_beside(self.run_seconds(name))
        return AcceleratorCost(name, marginal, known.gpu_bytes)

    def saved(self) -> Iterator[SavedProfile]:
        for name in self._names:
            record = self._records[name]
            known = self._recipes[name].experience
            if record.state == MEASURED and known.fingerprint:
                costs = self.cpu_seconds(name), record.is_class
                loading = known.load_seconds, record.warm_up_seconds
                code = tuple(known.code_files), known.fingerprint
                yield SavedProfile(
                    _profile(name, record),
                    *costs,
                    *loading,
                    *code,
                    record.is_real,
                    self._accelerated(name),
                    known.picks_its_gpu,
                )

    def restore(self, saved: SavedProfile) -> None:
        figures, name = saved.figures, saved.figures.algorithm
        record, known = self._records[name], self._recipes[name].experience
        record.sizes.append((round(figures.input_bytes), round(figures.output_bytes)))
        record.times = RunTimes(MeanAndSpread(figures.runtime_seconds, figures.spread_seconds))
        record.cpu_times = RunTimes(MeanAndSpread(saved.cpu_seconds))
        record.state, record.why, record.runs = MEASURED, "", figures.runs
        record.memory, record.resident = figures.memory_bytes, figures.resident_bytes
        record.is_class, record.warm_up_seconds = saved.is_class, saved.warm_up_seconds
        known.load_seconds, known.fingerprint = saved.load_seconds, saved.fingerprint
        known.code_files, record.is_real = saved.code_files, saved.is_real
        if cost := saved.accelerated:
            known.gpu_bytes, known.picks_its_gpu = cost.gpu_bytes, saved.picks_its_gpu
            known.batches.marginal, known.batches.runtime = (
                cost.marginal_seconds,
                figures.runtime_seconds,
            )


def _profile(name: str, record: _Record) -> AlgorithmProfile:
    if not record.sizes:
        return AlgorithmProfile(name, record.state, record.why)
    inputs, outputs = (round(statistics.fmean(each)) for each in zip(*record.sizes, strict=True))
    figures = *record.times.timing(), inputs, outputs, record.memory, record.resident
    return AlgorithmProfile(name, record.state, record.why, record.runs, *figures)
