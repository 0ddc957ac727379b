"""Some nodes reach a process by several of its participants. Each message must count once."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Set
from typing import TypeVar

Way = TypeVar("Way")

_REMEMBERED = 1024  # above the deepest queue of a robot's topic, by which one way can lag


class Repeats:
    """Tells a message's first arrival from later ones."""

    def __init__(self) -> None:
        self._seen: dict[Hashable, None] = {}

    def is_first(self, key: Hashable) -> bool:
        if key in self._seen:
            return False
        self._seen[key] = None
        if len(self._seen) > _REMEMBERED:
            del self._seen[next(iter(self._seen))]
        return True


def ways_to_all(audiences: Mapping[Way, Set[Hashable]]) -> Iterator[Way]:
    """The first way, and each further one that leads to somebody whom those before it miss."""
    reached: set[Hashable] = set()
    for number, (way, audience) in enumerate(audiences.items()):
        if number == 0 or not audience <= reached:
            reached |= audience
            yield way
