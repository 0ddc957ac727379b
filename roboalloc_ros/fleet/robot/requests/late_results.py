"""Results that a hosted node publishes only after their request has been answered."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Sequence

from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import LateOutput

_KEPT = 256  # as many as a host can match a late result to


class LateResults:
    """Hands each to whoever made its attempt, with the name of its algorithm."""

    def __init__(self, messenger: Messenger) -> None:
        self._takers: OrderedDict[str, Callable[[str, Blob], None]] = OrderedDict()
        messenger.on(LateOutput, self._on_late)

    def expect(self, attempt: str, take: Callable[[str, Blob], None]) -> None:
        self._takers[attempt] = take
        if len(self._takers) > _KEPT:
            self._takers.popitem(last=False)

    def _on_late(self, sender: str, late: LateOutput, blobs: Sequence[Blob]) -> None:
        if blobs and (take := self._takers.get(late.attempt)):
            take(late.algorithm, blobs[0])
