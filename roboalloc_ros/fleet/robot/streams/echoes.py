"""What a stream has published on a topic that it also takes, such as tf."""

from __future__ import annotations

from collections import OrderedDict

from roboalloc_ros.fleet.hosting.echoes import mark_of

_KEPT = 1024  # seconds of tf, and an echo takes a millisecond


class Echoes:
    """Its node has heard its own message already, as it would by itself."""

    def __init__(self) -> None:
        self._sent: OrderedDict[int, None] = OrderedDict()

    def note(self, raw: bytes) -> None:
        self._sent[mark_of(raw)] = None
        self._sent.move_to_end(mark_of(raw))
        if len(self._sent) > _KEPT:
            self._sent.popitem(last=False)

    def __contains__(self, raw: bytes) -> bool:
        return bool(self._sent) and mark_of(raw) in self._sent
