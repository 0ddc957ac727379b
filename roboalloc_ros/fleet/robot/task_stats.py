"""How the requests of one task have fared."""

from __future__ import annotations

import statistics
from collections import Counter, deque
from collections.abc import Callable

from roboalloc_ros.fleet.robot.pacing.demand import Arrival, Arrivals
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import Reply, TraceStep

COUNTS = ANSWERED, FAILED, MISSED, DROPPED, EXPIRED = (
    "answered",
    "failed",
    "deadline_misses",
    "dropped_frames",
    "expired",
)
_TIMES_KEPT = 20  # steady to a few percent, and under a second of a camera
_LONE_SECONDS = 10.0  # one result sets no period, so after this long the next is not coming


class TaskStats:
    """`counts` are by the names of TaskLoad's fields. `trace` is that of the latest result."""

    def __init__(self, now: Callable[[], float], deadline: float | None) -> None:
        self.counts = Counter[str]()
        self.trace: tuple[TraceStep, ...] = ()
        self._now = now
        self._deadline = deadline
        self._epoch = 0
        self._seconds: deque[float] = deque(maxlen=_TIMES_KEPT)
        self._ages: deque[float] = deque(maxlen=_TIMES_KEPT)
        self._results = Arrivals()

    def time(self, reply: Reply) -> None:
        """For every reply, whatever becomes of it."""
        late = self._deadline is not None and reply.seconds > self._deadline
        if reply.code == replies.TIMEOUT or (late and reply.code != replies.OUTDATED):
            self.counts[MISSED] += 1
        if reply.code != replies.OK:
            return
        if reply.epoch > self._epoch:
            self._epoch = reply.epoch
            self._seconds.clear()
        if reply.is_as_planned and reply.epoch == self._epoch:
            self._seconds.append(reply.seconds)

    def count_result(self, reply: Reply, age: float) -> None:
        self.counts[ANSWERED] += 1
        self.note_result(reply.trace, age)

    def note_result(self, trace: tuple[TraceStep, ...], age: float) -> None:
        """For the rate and the age alone."""
        self.trace = trace
        self._results.add(Arrival(self._now()))
        self._ages.append(age)

    def rate(self) -> float:
        return self._results.rate(self._now())

    def age_seconds(self) -> float | None:
        """The mean of the results that `rate` counts; None once results have stopped."""
        now, results = self._now(), self._results.arrivals
        is_lone = len(results) == 1 and now - results[0].time > _LONE_SECONDS + 2 * self._ages[-1]
        if not results or is_lone or self._results.has_ended(now):
            return None
        return statistics.fmean(list(self._ages)[-len(results) :])

    def response_seconds(self, epoch: int) -> float | None:
        """The mean of the latest requests that went as the map of this epoch says."""
        return statistics.fmean(self._seconds) if epoch == self._epoch and self._seconds else None
