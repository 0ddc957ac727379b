"""Some nodes reach a process by several of its participants. Each message must count once."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Set
from typing import Generic, TypeVar

Way = TypeVar("Way")

_REMEMBERED = 1024  # above the deepest queue of a robot's topic, by which one way can lag
_DISCOVERY_SECONDS = 3.0  # Fast DDS announces a participant so often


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


class WayChoice(Generic[Way]):
    """Chooses the ways by which a message goes, so that all get it, and if possible once.

    A newcomer is found by one way a moment before another. Those who would get a message twice
    for its sake are spared that, until it is clear that the other way will not find it.
    """

    def __init__(self) -> None:
        self._chosen: list[Way] = []
        self._doubled_since = math.inf

    def choose(self, audiences: Mapping[Way, Set[Hashable]], now: float) -> list[Way]:
        """`audiences` has whom each way leads to, the preferred way first."""
        ways = list(_ways_to_all(audiences))
        heard = [each for way in ways for each in audiences[way]]
        is_doubled = len(heard) > len(set(heard))
        self._doubled_since = min(self._doubled_since, now) if is_doubled else math.inf
        before = [way for way in self._chosen if way in audiences]
        is_early = is_doubled and now - self._doubled_since < _DISCOVERY_SECONDS
        self._chosen = before if is_early and before else ways
        return self._chosen


def _ways_to_all(audiences: Mapping[Way, Set[Hashable]]) -> Iterator[Way]:
    """The first way, and each further one that leads to somebody whom those before it miss."""
    reached: set[Hashable] = set()
    for number, (way, audience) in enumerate(audiences.items()):
        if number == 0 or not audience <= reached:
            reached |= audience
            yield way
