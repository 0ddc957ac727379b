"""When a task's next frame should come."""

from __future__ import annotations

import math
from collections import deque

_GAPS_KEPT = 8  # enough that a frame which the camera drops changes nothing
_REGULAR = 1.5  # the most that the longer gaps of a camera exceed the shorter


class Cadence:
    """`period` is the usual gap between frames. Only a source that `is_regular` keeps to it."""

    def __init__(self) -> None:
        self.newest = -math.inf
        self.period = 0.0
        self.is_regular = False
        self._gaps: deque[float] = deque(maxlen=_GAPS_KEPT)

    def note_frame(self, now: float) -> None:
        gap, self.newest = now - self.newest, now
        if gap == math.inf:
            return
        self._gaps.append(gap)
        gaps, quarter = sorted(self._gaps), len(self._gaps) // 4
        self.is_regular = quarter > 0 and gaps[-1 - quarter] < _REGULAR * gaps[quarter]
        self.period = gaps[len(gaps) // 2] if self.is_regular else sum(gaps) / len(gaps)
