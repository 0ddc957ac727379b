"""What goes with a map on topics of its own, and so comes before the map or after it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Generic, TypeVar

Annex = TypeVar("Annex")

_AHEAD = 2
"""Of maps that are yet to come: the allocator's map in force, and the one that it has announced."""


class Annexes(Generic[Annex]):
    """One kind of them, by the epoch of their map. A map with none has the `blank` one."""

    def __init__(self, blank: Annex) -> None:
        self._blank = blank
        self._by_epoch: dict[int, Annex] = {}

    def __contains__(self, epoch: int) -> bool:
        return epoch in self._by_epoch

    def __getitem__(self, epoch: int) -> Annex:
        return self._by_epoch.get(epoch, self._blank)

    def add(self, epoch: int, annex: Annex, in_use: Collection[int]) -> bool:
        """Returns whether that is news of one of the maps `in_use`."""
        if self._by_epoch.get(epoch) == annex:
            return False
        self._by_epoch[epoch] = annex
        for unused in [each for each in self._by_epoch if each not in in_use][:-_AHEAD]:
            del self._by_epoch[unused]
        return epoch in in_use
