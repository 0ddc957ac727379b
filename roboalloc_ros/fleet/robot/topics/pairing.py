"""Messages of several topics that belong to one instant, by their stamps."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from roboalloc_ros.model.units import format_seconds

Item = TypeVar("Item")

# Messages that each topic keeps while it waits for the others.
_MOST_WAITING = 30
_PATIENCE_SECONDS = 2.0


class Pairing(Generic[Item]):
    """Holds each topic's messages until the others have one within `tolerance` seconds."""

    def __init__(
        self,
        topics: Iterable[str],
        tolerance: float,
        now: Callable[[], float],
        dropped: Callable[[str], None] = lambda topic: None,
    ) -> None:
        self._dropped = dropped
        self._tolerance = round(tolerance * 1e9)
        self._now = now
        self._waiting: dict[str, deque[tuple[int, Item]]] = {
            topic: deque(maxlen=_MOST_WAITING) for topic in topics
        }
        self._heard = dict.fromkeys(self._waiting, -math.inf)
        self._unpaired_since = math.inf

    def __contains__(self, topic: str) -> bool:
        return topic in self._waiting

    def add(self, topic: str, stamp: int, item: Item) -> dict[str, Item]:
        """The set that this message completes, if any. Older messages are then dropped."""
        self._heard[topic] = self._now()
        self._unpaired_since = min(self._unpaired_since, self._now())
        if len(self._waiting[topic]) == _MOST_WAITING:
            self._dropped(topic)
        self._waiting[topic].append((stamp, item))
        nearest = self._nearest(stamp)
        if len(nearest) < len(self._waiting) or _spread(nearest.values()) > self._tolerance:
            return {}
        self._unpaired_since = math.inf
        for name, chosen in nearest.items():
            while self._waiting[name].popleft() is not chosen:
                self._dropped(name)
        return {name: item for name, (_, item) in nearest.items()}

    def fault(self) -> str:
        """Why there has been no set for a while; else empty."""
        since = self._now() - _PATIENCE_SECONDS
        if self._unpaired_since > since:
            return ""
        silent = [topic for topic, heard in self._heard.items() if heard < self._unpaired_since]
        if silent := silent or [topic for topic, heard in self._heard.items() if heard < since]:
            return f"nothing comes on {', '.join(silent)} to pair with; check its publisher"
        stamps = [stamp for waiting in self._waiting.values() for stamp, _ in waiting]
        gap = min(_spread(self._nearest(stamp).values()) for stamp in stamps) / 1e9
        topics = " and ".join(self._waiting)
        return f"the stamps of {topics} are {format_seconds(gap)} apart; allow that with 'sync'"

    def _nearest(self, stamp: int) -> dict[str, tuple[int, Item]]:
        return {
            topic: min(reversed(waiting), key=lambda each: abs(each[0] - stamp))
            for topic, waiting in self._waiting.items()
            if waiting
        }


def _spread(stamped: Iterable[tuple[int, object]]) -> int:
    stamps = [stamp for stamp, _ in stamped]
    return max(stamps) - min(stamps)
