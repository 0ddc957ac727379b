"""How many of a task's frames may be under way at once.

Frames overlap where that serves more of them: a far host, or several stages. Where a worker or a
link is full, further frames would only queue, and make every result older. The model's
`in_flight: auto` settles at the same numbers.

A hosted node would stand idle from one frame's result until the next frame has reached it. So where
a second request is not worth its place in a queue, it starts just before the first should end.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from roboalloc_ros.fleet.robot.pacing.link_queue import LinkQueue
from roboalloc_ros.fleet.wire.replies import Reply, TraceStep
from roboalloc_ros.model.parts import OVERLAP_MARGIN

_REVIEW_SECONDS = 0.5
_MOST_QUEUED = 0.5
"""With more of a request than this standing in queues, on average, no further one is tried."""
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 2.0, 60.0
_USUAL_SPREAD = 1.5
_HANDOVER_SECONDS = 0.008
"""Ample time to get a camera frame to a hosted node's worker, and have it made ready."""
_LEAST_MEASURED_SECONDS = 0.002
"""A map guesses less than this for what has not been measured."""


class Expected(NamedTuple):
    """The workers of an algorithm on a machine, and its runtime there; 0 if that is not known."""

    workers: int
    seconds: float


class Overlap:
    """Sets `limit` from the answers that come, unless the user has `fixed` it.

    `expected` says what the map counts on for an algorithm on a machine. With `has_node`, a lone
    request lets the next one start shortly before it should end.
    """

    def __init__(
        self,
        now: Callable[[], float],
        fixed: int,
        most: int,
        expected: Callable[[str, str], Expected],
        has_node: bool = False,
    ) -> None:
        self.limit = fixed or 1
        self.is_automatic = not fixed
        self._early_seconds, self._last_reply = math.inf, -math.inf
        self._has_node = has_node
        self._now = now
        self._most = most
        self._expected = expected
        self._route: list[str] = []
        self._link_queue = LinkQueue()
        self._pause = _FIRST_PAUSE_SECONDS
        self._next_try = self._changed = -math.inf
        self._since: float | None = None
        self._replies: list[Reply] = []
        self._missed = 0

    def seconds_to_wait(self, starts: Collection[float]) -> float:
        """Until another request may start, if none ends of those that began at `starts`."""
        if len(starts) < self.limit:
            return 0.0
        if len(starts) > 1:
            return math.inf
        return max(max(*starts, self._last_reply) + self._early_seconds - self._now(), 0.0)

    def count_missed(self) -> None:
        """A frame was dropped because no further request might start."""
        self._missed += 1

    def hear(self, reply: Reply) -> None:
        if not (self.is_automatic and reply.trace):
            return
        now, route = self._now(), [step.machine for step in reply.trace]
        self._last_reply = now
        if route != self._route:
            self._route, self._link_queue, self._since = route, LinkQueue(), None
            self._pause, self._next_try = _FIRST_PAUSE_SECONDS, now
            self._early_seconds = math.inf
        if now - reply.seconds < self._changed or reply.attempts > 1:
            self._since = None
        elif self._since is None:
            self._begin_count(now)
        else:
            self._replies.append(reply)
            if (
                len(self._replies) >= max(2 * self.limit, 3)
                and now - self._since >= _REVIEW_SECONDS
            ):
                self._review(now, now - self._since)
                self._begin_count(now)

    def _begin_count(self, now: float) -> None:
        self._since, self._replies, self._missed = now, [], 0

    def _review(self, now: float, span: float) -> None:
        replies, limit = self._replies, self.limit
        served, asked = len(replies) / span, (len(replies) + self._missed) / span
        seconds = statistics.median(reply.seconds for reply in replies)
        waits = [sum(map(self._waited, reply.trace)) for reply in replies]
        # Waits on parallel branches are not all on the way, so the longest run is a floor.
        floor = max(
            statistics.median(s.run_seconds - self._slowed(s) for s in x) for x in self._stages()
        )
        link, pairs = self._link_queue, zip(replies, waits, strict=True)
        link.hear(now, limit, [max(reply.seconds - wait, floor) for reply, wait in pairs])
        unqueued = max(seconds - statistics.median(waits) - link.standing, floor, 1e-6)
        queued = served * (seconds - unqueued)
        suspected = queued + served * (link.suspected - link.standing)
        enough = math.ceil(served * unqueued / OVERLAP_MARGIN)
        if enough < limit and queued > (_MOST_QUEUED if self._missed else 1.0):
            limit, self._next_try = enough, now + self._pause
            self._pause = min(4 * self._pause, _LONGEST_PAUSE_SECONDS)
        elif not self._missed:
            limit = min(limit, math.ceil(served * seconds * OVERLAP_MARGIN) + 1)
            if now > self._next_try + _LONGEST_PAUSE_SECONDS:
                self._pause = _FIRST_PAUSE_SECONDS
        elif suspected < _MOST_QUEUED and min(waits) < floor / 2 and now >= self._next_try:
            limit = max(limit, min(self._useful(asked, unqueued), 2 * limit, self._most))
        if (limit := max(limit, 1)) != self.limit:
            self.limit, self._changed = limit, now
        if self._has_node:
            self._early_seconds = max(unqueued / OVERLAP_MARGIN - _HANDOVER_SECONDS, 0.0)

    def _stages(self) -> Iterator[tuple[TraceStep, ...]]:
        return zip(*(reply.trace for reply in self._replies), strict=True)

    def _waited(self, step: TraceStep) -> float:
        return step.queued_seconds + self._slowed(step)

    def _slowed(self, step: TraceStep) -> float:
        """A run that takes far longer than the map expects has had to share its cores."""
        expected = self._expected(step.algorithm, step.machine).seconds
        is_known = expected > _LEAST_MEASURED_SECONDS
        return max(step.run_seconds - _USUAL_SPREAD * expected, 0.0) * is_known

    def _useful(self, asked: float, unqueued: float) -> int:
        """Enough for every frame, or to keep busy a stage that cannot take them all."""
        slowest = max(
            statistics.median(step.run_seconds for step in steps)
            / self._expected(steps[0].algorithm, steps[0].machine).workers
            for steps in self._stages()
        )
        if asked * slowest > 1:
            return math.ceil(unqueued / slowest / OVERLAP_MARGIN)
        return math.ceil(asked * unqueued * OVERLAP_MARGIN)
