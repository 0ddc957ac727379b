"""Which of a task's routes gets the next frame: smooth weighted round robin."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Generic, TypeVar

Way = TypeVar("Way", bound=Hashable)

_MOST_OWED = 2.0  # frames; a route that could not take its share does not get it all later


class RoundRobin(Generic[Way]):
    """`shares` are by route, and need not add up to 1."""

    def __init__(self) -> None:
        self._owed: dict[Way, float] = {}

    def choose(self, shares: Mapping[Way, float], among: Collection[Way]) -> Way:
        total = sum(shares.values())
        return max(among, key=lambda way: self._owed.get(way, 0.0) + shares[way] / total)

    def count(self, shares: Mapping[Way, float], chosen: Way) -> None:
        total = sum(shares.values())
        owed = {w: self._owed.get(w, 0.0) + x / total - (w == chosen) for w, x in shares.items()}
        self._owed = {way: max(min(x, _MOST_OWED), -_MOST_OWED) for way, x in owed.items()}
