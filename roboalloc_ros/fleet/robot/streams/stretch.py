"""A stretch of a stream's real input, for machines to profile it on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from roboalloc_ros.fleet.link.stream_ends import StreamMessage
from roboalloc_ros.fleet.profiling.samples import STRETCH_SECONDS
from roboalloc_ros.fleet.wire import codec

SECONDS = 2.0  # spans the timers of most nodes, and holds up no first map for long
MOST_BYTES = 16_000_000  # every machine fetches it, perhaps over Wi-Fi


class Stretch:
    """It begins anew when a further source is first heard, so that it has all that are running."""

    def __init__(self, keep: Callable[[bytes], None]) -> None:
        self._due = -math.inf
        self._keep = keep
        self._sources: set[str] = set()
        self._messages: list[StreamMessage] = []
        self._began = 0.0
        self._bytes = 0

    def add(self, message: StreamMessage, latched: Iterable[StreamMessage]) -> None:
        if message.arrived < self._due:
            return
        if message.source not in self._sources or not self._messages:
            self._sources.add(message.source)
            self._messages = [each for each in latched if each.blob is not message.blob]
            self._began, self._bytes = message.arrived, 0
        self._messages.append(message)
        self._bytes += len(message.blob)
        if message.arrived - self._began >= SECONDS or self._bytes > MOST_BYTES:
            stretch = encoded_stretch(self._messages, self._began)
            self._due, self._messages = message.arrived + STRETCH_SECONDS, []
            self._keep(stretch)


def encoded_stretch(messages: Iterable[StreamMessage], began: float) -> bytes:
    return codec.encode([(max(x.arrived - began, 0), x.source, x.blob) for x in messages])
