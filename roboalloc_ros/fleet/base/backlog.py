"""Messages that wait for their turn, each source within a buffer of its own."""

from __future__ import annotations

import itertools
from collections import Counter, deque
from collections.abc import Callable
from typing import Generic, TypeVar

from roboalloc_ros.model.parts import Buffer

Item = TypeVar("Item")

ONLY_THE_NEWEST = Buffer(size=-1)


class Backlog(Generic[Item]):
    """First in, first out. A source's newest message always has room."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._serials = itertools.count()
        self._queues: dict[str, deque[tuple[int, float, int, Item]]] = {}
        self._bytes = Counter[str]()

    def __bool__(self) -> bool:
        return bool(self._queues)

    def add(self, source: str, item: Item, size: int, buffer: Buffer) -> list[Item]:
        """Returns the older messages that had to make room."""
        now, queue = self._now(), self._queues.setdefault(source, deque())
        queue.append((next(self._serials), now, size, item))
        self._bytes[source] += size
        dropped = []
        while len(queue) > 1 and (
            now - queue[0][1] > buffer.seconds or self._bytes[source] > buffer.size
        ):
            dropped.append(self.take(source))
        return dropped

    def sources(self) -> list[str]:
        """Those that have a message waiting, the one that has waited longest first."""
        return sorted(self._queues, key=lambda source: self._queues[source][0][0])

    def take(self, source: str) -> Item:
        _, _, size, item = self._queues[source].popleft()
        self._bytes[source] -= size
        if not self._queues[source]:
            del self._queues[source]
        return item

    def take_all(self, source: str) -> list[Item]:
        return [self.take(source) for _ in range(len(self._queues.get(source, ())))]
