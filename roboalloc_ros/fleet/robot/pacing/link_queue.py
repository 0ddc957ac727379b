"""The queue that a robot's own frames make on a link, which shows in no trace."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

_STANDING_SECONDS, _STANDING_REQUESTS = 2.0, 8


class LinkQueue:
    """A queue delays every request, while a lost packet or a probe delays only some.

    So it is judged by the quickest: `suspected` by that of the latest few requests, and `standing`
    by that of enough of them to be sure. Both are in seconds.
    """

    def __init__(self) -> None:
        self.suspected = self.standing = 0.0
        self._unqueued = math.inf
        self._limit = 0
        self._times: deque[tuple[float, float]] = deque()

    def hear(self, now: float, limit: int, times: Sequence[float]) -> None:
        """`times` are response times less the waits on hosts, and more in number than `limit`."""
        if limit != self._limit:
            # The first requests under a new limit still find the link as it was.
            self._limit, times = limit, times[limit:]
            self._times.clear()
        self._times.extend((now, seconds) for seconds in times)
        while len(self._times) > _STANDING_REQUESTS and now - self._times[0][0] > _STANDING_SECONDS:
            self._times.popleft()
        quickest = min(seconds for _, seconds in self._times)
        # Only a lone request is sure not to have made a queue.
        self._unqueued = min(times) if limit == 1 else min(quickest, self._unqueued)
        self.suspected = min(times) - self._unqueued
        is_sure = len(self._times) >= _STANDING_REQUESTS
        self.standing = max(quickest - self._unqueued, 0.0) * is_sure
