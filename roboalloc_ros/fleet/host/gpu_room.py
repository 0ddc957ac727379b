"""A machine's GPUs: which worker is on which, what each holds there, and where another fits."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from roboalloc_ros.fleet.base.gpus import VISIBLE_GPUS, GpuReading, cuda_names
from roboalloc_ros.fleet.wire.documents import GpuStatus
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.model.gpu_choice import choose_gpu
from roboalloc_ros.model.parts import Gpu
from roboalloc_ros.model.units import format_bytes


class GpuRoom:
    """A worker that is known to need a GPU is shown only the one that it is given.

    Any other sees all, as in plain ROS, and counts wherever NVML finds it. So does one that
    chooses for itself. `declared` devices take the place of what NVML says of their memory.
    """

    def __init__(self, declared: Sequence[Gpu] = ()) -> None:
        self.declared = declared
        self._readings: Sequence[GpuReading] = ()
        self._others: list[float] = []  # by device: what other programs and the driver hold
        self._held: dict[Worker, dict[int, float]] = {}  # by device
        self._counted_until = 0.0
        self._held_back: dict[Callable[[], None], None] = {}

    def __len__(self) -> int:
        return len(self.declared or self._readings)

    @property
    def workers(self) -> list[Worker]:
        return list(self._held)

    def size_of(self, recipe: Recipe) -> float:
        """A new version is taken to need what the old one does, until it has been seen."""
        alike = (x for x in self._held if x.recipe.algorithm.name == recipe.algorithm.name)
        seen = recipe.experience.gpu_bytes or max(
            (x.recipe.experience.gpu_bytes for x in alike), default=0.0
        )
        return max(recipe.algorithm.gpu_memory, seen) if len(self) else 0.0

    def why_no_room(self, recipe: Recipe, workers: int = 1) -> str:
        """Empty if so many more would fit."""
        size, free = self.size_of(recipe), self._free()
        if not size or sum(max(each, 0) // size for each in free) >= workers:
            return ""
        sizes = f"{format_bytes(size)} on a GPU, and at most {format_bytes(max(*free, 0))} are free"
        return f"a worker of {recipe.algorithm.name} needs {sizes}"

    def can_ever_hold(self, recipe: Recipe) -> bool:
        return self.size_of(recipe) <= max(self._capacities(), default=0.0)

    def placed(self, recipe: Recipe, avoided: Collection[int] = ()) -> tuple[Recipe, int | None]:
        """For a new worker, with its device."""
        if not (size := self.size_of(recipe)):
            return recipe, None
        device = self._choose(size, avoided)
        if len(self) == 1 or _chooses_itself(recipe):
            return recipe, device
        return dataclasses.replace(recipe, gpu=self._names()[device]), device

    def admit(self, worker: Worker, device: int | None) -> None:
        if len(self):
            self._held[worker] = {} if device is None else {device: self.size_of(worker.recipe)}

    def devices_of(self, worker: Worker) -> Collection[int]:
        return self._held.get(worker, {}).keys()

    def rivals_of(self, worker: Worker) -> list[Worker]:
        own = self.devices_of(worker)
        return [
            x
            for x, held in self._held.items()
            if x is not worker and not held.keys().isdisjoint(own)
        ]

    def misplaced(self, waiting: Recipe | None) -> Worker | None:
        """One whose move would make room for a `waiting` one, or else spread the work."""
        free, counts = self._free(), self._counts()
        for worker, held in self._held.items():
            if len(held) == 1 and _is_movable(worker):
                ((device, size),) = held.items()
                other = self._choose(size, [device])
                makes_room = waiting and free[device] + size >= self.size_of(waiting)
                spreads = not waiting and counts[device] > counts[other] + 1
                if other != device and free[other] >= size and (makes_room or spreads):
                    return worker
        return None

    def share_time(self, now: float) -> None:
        """Call it before any worker's run starts or ends. Those on one device take equal turns."""
        seconds, self._counted_until = now - self._counted_until, now
        for worker in (each for each, held in self._held.items() if held and each.running):
            rivals = sum(bool(each.running) for each in self.rivals_of(worker))
            worker.gpu_wait_seconds += seconds * rivals / (rivals + 1)

    def after_a_run(self, then: Callable[[], None]) -> None:
        self._held_back[then] = None

    def note_end_of_run(self) -> None:
        waiting, self._held_back = self._held_back, {}
        for each in waiting:
            each()

    def hear(self, readings: Sequence[GpuReading], pids: Mapping[Worker, Collection[int]]) -> None:
        """`pids` has the processes of each worker at the time of the readings."""
        self._readings, own = readings, [0.0] * len(readings)
        for worker in (each for each in pids if each in self._held):
            held = (sum(x.by_process.get(pid, 0.0) for pid in pids[worker]) for x in readings)
            found = {
                device: size for device, size in enumerate(held) if size and device < len(self)
            }
            if found:
                self._note_use(worker, found)
            # One that NVML does not list is taken to hold what is counted for it.
            for device, size in (found or (self._held[worker] if worker.loaded else {})).items():
                if device < len(own):
                    own[device] += size
        self._others = [
            max(x.total_bytes - x.free_bytes - held, 0.0)
            for x, held in zip(readings, own, strict=True)
        ]

    def report(self) -> tuple[GpuStatus, ...]:
        models = [*(each.model for each in self._readings), *[""] * len(self)]
        rows = zip(models, self._capacities(), self._free(), self._counts(), strict=False)
        return tuple(
            GpuStatus(model, room, room - free, count) for model, room, free, count in rows
        )

    def _note_use(self, worker: Worker, found: dict[int, float]) -> None:
        known, before = worker.recipe.experience, self._held[worker]
        known.gpu_bytes = max(known.gpu_bytes, *found.values())
        known.picks_its_gpu |= not worker.recipe.gpu and found.keys() != {0}
        least = self.size_of(worker.recipe) if len(found) == 1 else 0.0
        self._held[worker] = {d: max(size, least, before.get(d, 0.0)) for d, size in found.items()}

    def _choose(self, size: float, avoided: Collection[int]) -> int:
        free = [-np.inf if device in avoided else x for device, x in enumerate(self._free())]
        return int(choose_gpu(size, np.array(free), np.array(self._counts())))

    def _names(self) -> list[str]:
        found = [each.cuda_name for each in self._readings]
        return [*found, *cuda_names(len(self))[len(found) :]]

    def _capacities(self) -> list[float]:
        measured = (
            x.total_bytes - held for x, held in zip(self._readings, self._others, strict=True)
        )
        return [each.memory for each in self.declared] or list(measured)

    def _free(self) -> list[float]:
        self._held = {
            worker: held for worker, held in self._held.items() if not worker.gone.is_set()
        }
        held = self._held.values()
        return [
            room - sum(x.get(d, 0.0) for x in held) for d, room in enumerate(self._capacities())
        ]

    def _counts(self) -> list[int]:
        staying = [held for worker, held in self._held.items() if not worker.is_leaving]
        return [sum(device in held for held in staying) for device in range(len(self))]


def _chooses_itself(recipe: Recipe) -> bool:
    return recipe.experience.picks_its_gpu or VISIBLE_GPUS in recipe.algorithm.env


def _is_movable(worker: Worker) -> bool:
    """Another worker would lack what this one remembers."""
    algorithm = worker.recipe.algorithm
    is_free = algorithm.may_be_dealt and not _chooses_itself(worker.recipe)
    return is_free and worker.loaded and not worker.is_leaving
