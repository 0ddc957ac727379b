"""How this robot's requests have fared."""

from __future__ import annotations

import statistics
from collections import deque

from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import Reply


class RequestStats:
    """Counts answers, failures and dropped frames, and keeps the latest response times."""

    def __init__(self, deadline: float | None) -> None:
        self.answered = self.failed = self.deadline_misses = self.dropped_frames = 0
        self._deadline = deadline
        self._epoch = 0
        self._seconds: deque[float] = deque(maxlen=20)

    def count(self, reply: Reply, as_planned: bool) -> None:
        if reply.code == replies.OUTDATED:
            self.dropped_frames += 1
            return
        late = self._deadline is not None and reply.seconds > self._deadline
        if late or reply.code == replies.TIMEOUT:
            self.deadline_misses += 1
        if reply.code != replies.OK:
            self.failed += 1
            return
        self.answered += 1
        if reply.epoch > self._epoch:
            self._epoch = reply.epoch
            self._seconds.clear()
        if as_planned and reply.attempts == 1 and reply.epoch == self._epoch:
            self._seconds.append(reply.seconds)

    def count_instead(self, failed: bool) -> None:
        """For an answer that never went on its topic: it could not, or else a newer one had."""
        self.answered -= 1
        self.failed += failed
        self.dropped_frames += not failed

    def response_seconds(self, epoch: int) -> float:
        """The mean of the latest requests that went as the map of this epoch says."""
        if epoch != self._epoch or not self._seconds:
            return 0.0
        return statistics.fmean(self._seconds)
