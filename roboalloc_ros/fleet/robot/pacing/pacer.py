"""When a task's next frame goes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from roboalloc_ros.fleet.robot.pacing.overlap import Overlap
from roboalloc_ros.fleet.robot.pacing.window import Window
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import Reply

_EARLY_SHARE = 0.2  # of a period, or the frames of a camera at just that rate would all wait
_TIMES_KEPT = 5  # enough to outlast a hiccup, and few enough to follow a move


class Pacer:
    """Keeps a task to its `rate`, and to as many requests at once as serve more frames.

    It sets no timer: ask `seconds_to_wait` when a frame comes, and when a request ends.
    """

    def __init__(
        self, now: Callable[[], float], rate: float | None, overlap: Overlap | Window
    ) -> None:
        self._now = now
        self._period = 1 / rate if rate else 0.0
        self._overlap = overlap
        self._due = -math.inf
        self._starts: dict[int, float] = {}  # of the open requests, by their numbers
        self._times: deque[float] = deque(maxlen=_TIMES_KEPT)

    @property
    def in_flight(self) -> int:
        return self._overlap.limit

    @property
    def is_automatic(self) -> bool:
        return self._overlap.is_automatic

    @property
    def quickest_seconds(self) -> float:
        """The least that a request has taken of late; 0 if none has ended."""
        return min(self._times, default=0.0)

    def seconds_to_wait(self) -> float:
        """Until a frame may go, if no request ends."""
        return max(self._rest(), self._overlap.seconds_to_wait(self._starts.values()))

    def note_drop(self) -> None:
        """A newer frame has replaced one that waited."""
        if not self._rest():
            self._overlap.count_missed()

    def note_start(self, number: int) -> None:
        self._starts[number] = now = self._now()
        self._due = max(self._due, now) + self._period

    def note_end(self, number: int, reply: Reply) -> None:
        del self._starts[number]
        if reply.code == replies.OK:
            self._times.append(reply.seconds)
            self._overlap.hear(reply)

    def _rest(self) -> float:
        return max(self._due - _EARLY_SHARE * self._period - self._now(), 0.0)
