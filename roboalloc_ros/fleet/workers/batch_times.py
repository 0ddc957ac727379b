"""What batches of each size have taken on this machine, and the straight line through that."""

from __future__ import annotations

import statistics
from collections import deque

import numpy as np

from roboalloc_ros.model.parts import RUNS_A_TURN, amortised

_LINE_EVERY = 16  # runs between two fits, which would take too long for each


class BatchTimes:
    """`marginal` is what a further request adds. It is None until two sizes have run."""

    def __init__(self) -> None:
        self.marginal: float | None = None
        self.runtime = 0.0  # of a batch of one
        self._by_size: dict[int, deque[float]] = {}
        self._latest: deque[int] = deque(maxlen=_LINE_EVERY)
        self._until_fit = 0

    def add(self, size: int, seconds: float) -> None:
        runs = self._by_size.setdefault(size, deque(maxlen=RUNS_A_TURN))
        runs.append(seconds)
        self._latest.append(size)
        self._until_fit -= 1
        if self._until_fit <= 0 or len(runs) < RUNS_A_TURN:
            self._until_fit = _LINE_EVERY
            self._fit()

    def alone(self, size: int, seconds: float) -> float:
        """What one request would have taken, if a batch of this size took these seconds."""
        if self.marginal is None or not self.runtime:
            return seconds / size
        return seconds * self.runtime / (self.runtime + self.marginal * (size - 1))

    def marginal_beside(self, runtime: float) -> float | None:
        """As the same share of that runtime as it is of this one."""
        is_known = self.marginal is not None and self.runtime
        return runtime * (self.marginal or 0.0) / self.runtime if is_known else None

    def in_a_full_batch(self, size: int, seconds: float, most: int) -> float:
        """Likewise, a request's part of a batch of `most`."""
        if self.marginal is None or not self.runtime:
            return seconds / size
        return self.alone(size, seconds) * amortised(1.0, self.marginal / self.runtime, most)

    def _fit(self) -> None:
        """Real times bend, so the sizes that are in use count most."""
        sizes = list(self._by_size)
        times = [statistics.median_low(self._by_size[each]) for each in sizes]
        if len(sizes) > 1:
            weights = np.sqrt([1 + self._latest.count(each) for each in sizes])
            slope = float(np.polyfit(sizes, times, 1, w=weights)[0])
            mean, size = np.average([times, sizes], 1, np.square(weights)).tolist()
            self.marginal = min(max(slope, 0.0), mean / size)
            self.runtime = mean - self.marginal * (size - 1)
        elif self.marginal is None:
            self.runtime = times[0] / sizes[0]
