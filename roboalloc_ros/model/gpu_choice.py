"""The rule by which a worker gets its GPU. The planner and the hosts both go by it."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints


def choose_gpu(size: float, free: Floats, workers: Ints) -> Ints:
    """Of those with room, the one with the fewest `workers`, and then with the most `free`.

    With no room anywhere, it is the one that lacks least. Devices lie along the last axis.
    """
    crowding = np.where(free >= size, workers, np.inf)
    is_emptiest = crowding == crowding.min(-1, keepdims=True)
    chosen: Ints = np.where(is_emptiest, free, -np.inf).argmax(-1)
    return chosen
