"""A machine's journal. It keeps what it has sent, since the allocator may not have heard it."""

import itertools
import json
from collections import deque
from collections.abc import Callable
from typing import Any

from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.journal import JournalEntry, JournalExcerpt
from roboalloc_ros.fleet.wire.validation import clip

_BYTES_KEPT = 2_000_000  # half a day of one task; little beside a Pi's memory
_BYTES_AT_ONCE = 30_000  # of one document, so that filling in a long gap leaves room for frames


class Journal:
    """Entries are numbered from 0 in each process, and kept as JSON, which takes less memory."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._entries: deque[str] = deque()
        self._oldest = self._sent = self._bytes = 0

    @property
    def has_news(self) -> bool:
        return self._sent < self._oldest + len(self._entries)

    def note(self, kind: str, subject: str, text: str = "", **more: Any) -> None:
        self.add(JournalEntry(kind, self._now(), subject, clip(text), **more))

    def add(self, entry: JournalEntry) -> None:
        self._entries.append(json.dumps(entry, default=vars, separators=(",", ":")))
        self._bytes += len(self._entries[-1])
        while self._bytes > _BYTES_KEPT:
            self._bytes -= len(self._entries.popleft())
            self._oldest += 1

    def send_again(self, first: int) -> None:
        self._sent = min(self._sent, first)

    def excerpt(self) -> JournalExcerpt:
        """With the next entries that are yet to be sent."""
        first, size, entries = max(self._sent, self._oldest), 0, []
        for text in itertools.islice(self._entries, first - self._oldest, None):
            if size > _BYTES_AT_ONCE:
                break
            size += len(text)
            entries.append(validation.build(JournalEntry, json.loads(text)))
        self._sent, end = first + len(entries), self._oldest + len(self._entries)
        return JournalExcerpt(self._now(), self._oldest, end, first, tuple(entries))
