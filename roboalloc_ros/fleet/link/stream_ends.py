"""The two ends of a stream: numbered messages that arrive once each, and in order.

The channel mends the loss of packets, but gives a parcel up when its peer is cut off. So the sender
keeps each message until the other side is done with it.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from roboalloc_ros.fleet.base.backlog import ONLY_THE_NEWEST, Backlog
from roboalloc_ros.fleet.link.outbox import SMALL
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import Buffer

REPORT_SECONDS = 0.1
"""How often each side says how far it is. A large message is confirmed at once."""

_STALL_SECONDS = 0.5  # several reports are overdue, so the link or the node is stuck
_MOST_OPEN, _MOST_OPEN_BYTES = 500, 8_000_000  # a second of a fast sensor, or of a good link
_LARGE_NEWEST_OPEN = 3  # one on the link, one being confirmed, and one to follow at once


class StreamMessage(NamedTuple):
    """`arrived` is on the sender's clock."""

    source: str
    blob: Blob
    arrived: float = 0.0


class Batch(NamedTuple):
    """Messages with the numbers from `first` on."""

    first: int
    messages: Sequence[StreamMessage]


class StreamSender:
    """Decides what goes when. Messages wait in its backlog while the other side is stuck."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._backlog: Backlog[StreamMessage] = Backlog(now)
        self._newest_only: set[str] = set()
        self._again: deque[StreamMessage] = deque()  # they go before the backlog
        self._open: deque[tuple[float, StreamMessage]] = deque()  # with when each was sent
        self._open_bytes = self._done = self._received = 0
        self._progressed = now()

    @property
    def has_open(self) -> bool:
        return bool(self._open)

    @property
    def is_backed_up(self) -> bool:
        """Whether messages wait that no newer one may replace."""
        return bool(self._backlog) and not self._newest_only.issuperset(self._backlog.sources())

    @property
    def is_empty(self) -> bool:
        return not (self._open or self._again or self._backlog)

    def add(self, source: str, blob: Blob, buffer: Buffer) -> int:
        """Returns how many older messages of that source had to make room."""
        if buffer == ONLY_THE_NEWEST:
            self._newest_only.add(source)
        message = StreamMessage(source, blob, self._now())
        return len(self._backlog.add(source, message, len(blob), buffer))

    def take(self, round_trip: float) -> Batch:
        """What may go now."""
        now, first, taken = self._now(), self._done + len(self._open), []
        while self._has_room(now - round_trip) and (message := self._next()):
            if self._received == self._done + len(self._open):
                self._progressed = now
            self._open.append((now, message))
            self._open_bytes += len(message.blob)
            taken.append(message)
        return Batch(first, taken)

    def overdue(self, round_trip: float) -> Batch:
        """What has not been received for too long, and so goes again."""
        if self._now() - self._progressed < _STALL_SECONDS + round_trip:
            return Batch(self._received, ())
        self._progressed = self._now()
        unreceived = itertools.islice(self._open, self._received - self._done, None)
        return Batch(self._received, [message for _, message in unreceived])

    def confirm(self, received: int, done: int) -> list[StreamMessage]:
        """Both count from the start. Returns the messages that are done with only now."""
        received = min(received, self._done + len(self._open))
        if received > self._received:
            self._received, self._progressed = received, self._now()
        ended = [self._open.popleft()[1] for _ in range(min(done, self._received) - self._done)]
        self._done += len(ended)
        self._open_bytes -= sum(len(message.blob) for message in ended)
        return ended

    def begin_anew(self, first: Iterable[StreamMessage]) -> None:
        """For another receiver. It gets these, and then all that the last was not done with."""
        unfinished = [*(message for _, message in self._open), *self._again]
        waiting = {id(message.blob) for message in unfinished}
        self._again = deque([*(x for x in first if id(x.blob) not in waiting), *unfinished])
        self._open.clear()
        self._open_bytes = self._done = self._received = 0

    def _has_room(self, as_of: float) -> bool:
        is_stuck = self._open and as_of - self._open[0][0] > _STALL_SECONDS
        return not is_stuck and len(self._open) < _MOST_OPEN and self._open_bytes < _MOST_OPEN_BYTES

    def _next(self) -> StreamMessage | None:
        if self._again:
            return self._again.popleft()
        source = next(filter(self._may_go, self._backlog.sources()), None)
        return None if source is None else self._backlog.take(source)

    def _may_go(self, source: str) -> bool:
        """Frames that outrun the link wait here, where a newer one can replace them."""
        if source not in self._newest_only or self._open_bytes <= SMALL:
            return True
        large = (x for _, x in self._open if x.source == source and len(x.blob) > SMALL)
        return sum(1 for _ in large) < _LARGE_NEWEST_OPEN


class StreamReceiver:
    """`received` counts the messages that it has let through."""

    def __init__(self) -> None:
        self.received = 0
        self._early: dict[int, StreamMessage] = {}

    def accept(
        self, first: int, sources: Sequence[str], blobs: Sequence[Blob]
    ) -> list[StreamMessage]:
        """Those whose turn has come."""
        for number, (source, blob) in enumerate(zip(sources, blobs, strict=False), first):
            if self.received <= number < self.received + _MOST_OPEN:
                self._early[number] = StreamMessage(source, blob)
        due = []
        while message := self._early.pop(self.received, None):
            due.append(message)
            self.received += 1
        return due
