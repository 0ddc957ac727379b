"""So many requests at once, whatever they wait for: in place of a route's own pace."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from roboalloc_ros.fleet.robot.pacing.timing import TimeSpent

_WORK_SECONDS = 0.5  # outlasts the repair of a lost packet, and hardly lengthens a move
_ANSWER_SECONDS = 8.0  # on a narrow link, all must still be answered well within their timeout
_TIMES_KEPT = 5  # enough to outlast a hiccup


class Window:
    """Of the size that a user has fixed."""

    def __init__(self, limit: int) -> None:
        self.limit = limit

    def is_full(self, starts: dict[int, float]) -> bool:
        return len(starts) >= self.limit

    def hear(self, timing: TimeSpent) -> None:
        """It stays as it is."""


class LosslessWindow(Window):
    """Messages that must all be served queue anyway, and at the host they are nearer their turn."""

    def __init__(self, now: Callable[[], float], most: int) -> None:
        super().__init__(1)
        self._now = now
        self._most = most
        self._fits: deque[float] = deque(maxlen=_TIMES_KEPT)
        self._quickest = math.inf

    def is_full(self, starts: dict[int, float]) -> bool:
        """While its host is stuck, messages wait in their buffer, which bounds them."""
        waited = self._now() - min(starts.values(), default=math.inf)
        return waited > 2 * _WORK_SECONDS + self._quickest or super().is_full(starts)

    def hear(self, timing: TimeSpent) -> None:
        self._quickest = min(self._quickest, timing.seconds)
        self._fits.append(_WORK_SECONDS / max(timing.running, 1e-6))
        fitting = min(max(self._fits), _ANSWER_SECONDS / max(self._quickest, 1e-6))
        self.limit = min(max(math.floor(fitting), 2), self._most)
