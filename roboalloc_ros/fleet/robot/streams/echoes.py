"""What a stream has published on a topic that it also takes, such as tf."""

from __future__ import annotations

from collections import OrderedDict

_KEPT = 1024  # seconds of tf, and an echo takes a millisecond
_HEADER_BYTES = 4  # which, like the padding at the end, the middleware may write anew


class Echoes:
    """Its node has heard its own message already, as it would by itself."""

    def __init__(self) -> None:
        self._sent: OrderedDict[int, None] = OrderedDict()

    def note(self, raw: bytes) -> None:
        self._sent[_mark(raw)] = None
        self._sent.move_to_end(_mark(raw))
        if len(self._sent) > _KEPT:
            self._sent.popitem(last=False)

    def __contains__(self, raw: bytes) -> bool:
        return bool(self._sent) and _mark(raw) in self._sent


def _mark(raw: bytes) -> int:
    return hash(raw[_HEADER_BYTES:].rstrip(b"\0"))
