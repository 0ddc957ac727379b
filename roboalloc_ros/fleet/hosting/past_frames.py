"""The frames that a node has had, by their stamps, for the results that come late."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass

_STAMPS_KEPT = 256  # over 8 s of a camera at 30 Hz
_FRAMES_KEPT = 16  # of one stamp: a sample that is repeated would have no end of them


@dataclass
class PastFrame:
    """`silent` has the topics that still lack a result, after a wait of `waited_seconds`."""

    run: int
    silent: set[str]
    waited_seconds: float


class PastFrames:
    """Several can have one stamp, as those of different robots in a simulation do."""

    def __init__(self) -> None:
        self._by_stamp: OrderedDict[int, list[PastFrame]] = OrderedDict()

    def add(self, frame: PastFrame, stamps: Iterable[int]) -> None:
        for stamp in stamps:
            self._by_stamp[stamp] = [*self._by_stamp.pop(stamp, ()), frame][-_FRAMES_KEPT:]
        while len(self._by_stamp) > _STAMPS_KEPT:
            self._by_stamp.popitem(last=False)

    def with_stamp(self, stamp: int) -> list[PastFrame]:
        return self._by_stamp.get(stamp, [])

    def awaiting(self, stamp: int, topic: str) -> PastFrame | None:
        """The first with this stamp that has no result on the topic."""
        return next((each for each in self.with_stamp(stamp) if topic in each.silent), None)
