"""The rule by which a worker gets its GPU. The planner and the hosts both go by it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.model.parts import Algorithm, Gpu


def choose_gpu(size: float, free: Floats, workers: Ints) -> Ints:
    """Of those with room, the one with the fewest `workers`, and then with the most `free`.

    With no room anywhere, it is the one that lacks least. Devices lie along the last axis.
    """
    crowding = np.where(free >= size, workers, np.inf)
    is_emptiest = crowding == crowding.min(-1, keepdims=True)
    chosen: Ints = np.where(is_emptiest, free, -np.inf).argmax(-1)
    return chosen


class GpuPacking:
    """One machine's devices, as copies are added one after another."""

    def __init__(self, gpus: Sequence[Gpu]) -> None:
        self._free = np.array([each.memory for each in gpus], float)
        self._workers = np.zeros(len(gpus), np.intp)

    def has_room_for(self, algorithm: Algorithm) -> bool:
        if not (size := algorithm.gpu_memory * bool(self._free.size)):
            return True
        return bool((np.maximum(self._free, 0) // size).sum() >= algorithm.least_workers)

    def add(self, algorithm: Algorithm) -> None:
        for _ in range(algorithm.least_workers if algorithm.gpu_memory and self._free.size else 0):
            device = choose_gpu(algorithm.gpu_memory, self._free, self._workers)
            self._free[device] -= algorithm.gpu_memory
            self._workers[device] += 1
