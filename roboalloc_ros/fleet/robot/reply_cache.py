"""Calls of the run service, by request id: a call that is sent again runs nothing again."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable

from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD
from roboalloc_ros.fleet.wire.replies import Reply

Respond = Callable[[Reply], None]
Begin = Callable[[Respond], Callable[[], None]]
"""Starts a request, and returns what cancels it."""
Later = Callable[[float, Callable[[], object]], None]

_MAX_KEPT = 256
_MAX_KEPT_BYTES = MAX_PAYLOAD // 16
_LARGE_KEPT_SECONDS = 60.0


class ReplyCache:
    """Remembers calls by their id, so that a repeated call gets the first one's answer."""

    def __init__(self, later: Later) -> None:
        self._later = later
        self._waiting: dict[str, Respond] = {}
        self._cancels: dict[str, Callable[[], None]] = {}
        self._kept: OrderedDict[str, Reply] = OrderedDict()
        self._kept_bytes = 0

    def call(self, key: str, is_unsafe: bool, begin: Begin, respond: Respond) -> None:
        """Of several calls with one id, the latest gets the answer.

        One that `is_unsafe` may have run before this process began, and must not run twice.
        """
        if not key:
            begin(respond)
        elif key in self._kept:
            respond(self._kept[key])
        elif key in self._waiting:
            self._waiting[key] = respond
        elif is_unsafe:
            why = "the executor has no record of this request, which may have run already"
            respond(Reply(replies.UNCERTAIN, why))
        else:
            self._waiting[key] = respond
            cancel = begin(lambda reply: self._answer(key, reply))
            if key in self._waiting:
                self._cancels[key] = cancel

    def cancel(self, key: str) -> bool:
        """Returns whether the call was still open."""
        cancel = self._cancels.get(key)
        if cancel:
            cancel()
        return cancel is not None

    def _answer(self, key: str, reply: Reply) -> None:
        self._cancels.pop(key, None)
        self._waiting.pop(key)(reply)
        self._kept[key] = reply
        self._kept_bytes += _size(reply)
        while self._keeps_too_much():
            self._forget(next(iter(self._kept)))
        if self._kept_bytes > _MAX_KEPT_BYTES:
            # Else an idle robot would hold its last large answer for good.
            self._later(_LARGE_KEPT_SECONDS, lambda: self._forget(key))

    def _keeps_too_much(self) -> bool:
        """The latest answer is kept, however large."""
        too_large = self._kept_bytes > _MAX_KEPT_BYTES and len(self._kept) > 1
        return too_large or len(self._kept) > _MAX_KEPT

    def _forget(self, key: str) -> None:
        if reply := self._kept.pop(key, None):
            self._kept_bytes -= _size(reply)


def _size(reply: Reply) -> int:
    return sum(map(len, reply.results.values()))
