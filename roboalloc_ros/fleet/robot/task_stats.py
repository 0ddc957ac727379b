"""How the requests of one task have fared."""

from __future__ import annotations

import statistics
from collections import Counter, deque
from collections.abc import Callable, Sequence

from roboalloc_ros.fleet.robot.pacing.demand import Arrival, Arrivals
from roboalloc_ros.fleet.robot.staleness import StalenessMeter
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.documents import RouteShare, RouteStep
from roboalloc_ros.fleet.wire.replies import Reply, TraceStep
from roboalloc_ros.fleet.wire.timeline import RETRY, WAIT, TracePart, mean_parts

COUNTS = ANSWERED, FAILED, MISSED, DROPPED, EXPIRED = (
    "answered",
    "failed",
    "deadline_misses",
    "dropped_frames",
    "expired",
)
_TIMES_KEPT = 20  # steady to a few percent, and under a second of a camera
_REQUESTS_KEPT = 100  # five of them lie above the 95th percentile
_LATEST = 5  # enough to outlast a hiccup, and few enough to follow a move
_LONE_SECONDS = 10.0  # one result sets no period, so after this long the next is not coming


class TaskStats:
    """`counts` are by the names of TaskLoad's fields. `trace` is that of the latest result."""

    def __init__(self, now: Callable[[], float], deadline: float | None) -> None:
        self.counts = Counter[str]()
        self.trace: tuple[TraceStep, ...] = ()
        self._now = now
        self.deadline = deadline
        self._epoch = 0
        self._seconds: deque[float] = deque(maxlen=_REQUESTS_KEPT)
        self._routes: deque[tuple[tuple[str, str], ...]] = deque(maxlen=_REQUESTS_KEPT)
        self._latest: deque[float] = deque(maxlen=_LATEST)
        self._staleness = StalenessMeter(now)
        self._ages: deque[float] = deque(maxlen=_TIMES_KEPT)
        self._parts: deque[Sequence[TracePart]] = deque(maxlen=_TIMES_KEPT)
        self._results = Arrivals()

    @property
    def quickest_seconds(self) -> float:
        """The least that a request has taken of late; 0 if none has ended."""
        return min(self._latest, default=0.0)

    def time(self, reply: Reply) -> None:
        """For every reply, whatever becomes of it."""
        late = self.deadline is not None and reply.seconds > self.deadline
        if reply.code == replies.TIMEOUT or (late and reply.code != replies.OUTDATED):
            self.counts[MISSED] += 1
        if reply.code != replies.OK:
            return
        self._latest.append(reply.seconds)
        if reply.epoch > self._epoch:
            self._epoch = reply.epoch
            self._seconds.clear()
            self._routes.clear()
        if reply.is_as_planned and reply.epoch == self._epoch:
            self._seconds.append(reply.seconds)
            self._routes.append(tuple((x.algorithm, x.machine) for x in reply.trace))

    def count_result(self, reply: Reply, age: float) -> None:
        self.counts[ANSWERED] += 1
        self.note_reply(reply, reply.trace, age)

    def note_reply(self, reply: Reply, trace: tuple[TraceStep, ...], age: float) -> None:
        """What its last attempt did not take was spent on the robot, or on other attempts."""
        self.note_result(trace, age)
        if reply.parts:
            robot, timed = reply.parts[0].machine, sum(each.seconds for each in reply.parts)
            lost = max(reply.seconds - timed, 0.0) if reply.attempts > 1 else 0.0
            retry = [TracePart(RETRY, robot, "", lost)] if lost else []
            wait = TracePart(WAIT, robot, "", max(age - timed - lost, 0.0))
            self._parts.append((wait, *retry, *reply.parts))
        else:
            self._parts.clear()

    def parts(self) -> tuple[TracePart, ...]:
        """Of `age_seconds`."""
        if not self._parts or self.age_seconds() is None:
            return ()
        return mean_parts(list(self._parts)[-len(self._results.arrivals) :])

    def note_result(self, trace: tuple[TraceStep, ...], age: float) -> None:
        """For the rate, the age and the staleness alone."""
        self.trace = trace
        self._results.add(Arrival(self._now()))
        self._ages.append(age)
        self._staleness.note_result(age)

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
        latest = list(self._seconds)[-_TIMES_KEPT:] if epoch == self._epoch else []
        return statistics.fmean(latest) if latest else None

    def p95_seconds(self, epoch: int) -> float | None:
        times = sorted(self._seconds) if epoch == self._epoch else []
        return times[len(times) * 95 // 100] if times else None

    def staleness_seconds(self, has_demand: bool) -> float | None:
        """While inputs come and results do not, it grows. None once both have stopped."""
        return self._staleness.seconds() if has_demand or self.age_seconds() is not None else None

    def shares(self, epoch: int) -> tuple[RouteShare, ...]:
        """Of the latest requests, if they were dealt."""
        routes = self._routes if epoch == self._epoch else ()
        found = tuple(
            RouteShare(tuple(RouteStep(*step) for step in route), count / len(routes))
            for route, count in Counter(routes).most_common()
        )
        return found if len(found) > 1 else ()
