"""Tell what a node was fed from what it publishes, on a topic that goes both ways, as tf does."""

from __future__ import annotations

import threading
from collections import Counter

_KEPT = 4096  # more than the queue holds in which an echo waits
_HEADER_BYTES = 4


class AwaitedEchoes:
    """By content, since not every distribution of ROS says who published a message."""

    def __init__(self) -> None:
        self._awaited: Counter[int] = Counter()
        self._lock = threading.Lock()

    def expect(self, message: bytes) -> None:
        with self._lock:
            self._awaited[mark_of(message)] += 1
            if len(self._awaited) > _KEPT:
                del self._awaited[next(iter(self._awaited))]

    def is_echo(self, message: bytes, is_latched: bool) -> bool:
        """Once for each time that it was fed. A latched one can come back again and again."""
        mark = mark_of(message)
        with self._lock:
            count = self._awaited[mark]
            if count > 1:
                self._awaited[mark] -= 1
            elif not is_latched:
                del self._awaited[mark]
        return count > 0


def mark_of(message: bytes) -> int:
    """DDS may pad a message, and note that in its header."""
    return hash(message[_HEADER_BYTES:].rstrip(b"\0"))
