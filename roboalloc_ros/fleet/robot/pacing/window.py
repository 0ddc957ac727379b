"""How many requests a task may have under way, if each of its messages must be served."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Collection

from roboalloc_ros.fleet.wire.replies import Reply

_WORK_SECONDS = 0.5  # outlasts the repair of a lost packet, and hardly lengthens a move
_ANSWER_SECONDS = 8.0  # on a narrow link, all must still be answered well within their timeout
_TIMES_KEPT = 5  # enough to outlast a hiccup


class Window:
    """Its messages queue anyway, and at the host they are nearer to their turn.

    So, unlike Overlap, it does not shrink when requests wait.
    """

    is_automatic = True

    def __init__(self, now: Callable[[], float], most: int) -> None:
        self._now = now
        self.limit = 1
        self._most = most
        self._fits: deque[float] = deque(maxlen=_TIMES_KEPT)
        self._quickest = math.inf

    def seconds_to_wait(self, starts: Collection[float]) -> float:
        """While its host is stuck, messages wait in their buffer, which bounds them."""
        waited = self._now() - min(starts, default=math.inf)
        is_stuck = waited > 2 * _WORK_SECONDS + self._quickest
        return math.inf if is_stuck or len(starts) >= self.limit else 0.0

    def count_missed(self) -> None:
        """It is as wide as it may be, whether or not messages wait."""

    def hear(self, reply: Reply) -> None:
        slowest = max((step.run_seconds for step in reply.trace), default=0.0)
        self._quickest = min(self._quickest, reply.seconds)
        self._fits.append(_WORK_SECONDS / max(slowest, 1e-6))
        fitting = min(max(self._fits), _ANSWER_SECONDS / max(self._quickest, 1e-6))
        self.limit = min(max(math.floor(fitting), 2), self._most)
