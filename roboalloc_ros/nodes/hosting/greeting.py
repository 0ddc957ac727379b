"""Find out when a node has discovered the clients that were made for it.

A server drops its reply to a caller that it has not discovered within 100 ms, unless it has one of
roboalloc's Fast DDS profiles. A user's call must not run twice, so a harmless one goes first.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.node import Node

_REPEAT_SECONDS = 0.5


class Greeting:
    """Repeats a call that changes nothing, while somebody else spins the node.

    Make it after the other clients. Readers are discovered in the order in which they were made,
    so an answer to it shows that theirs will arrive too.
    """

    def __init__(self, node: Node, kind: Any, service: str, request: Any = None) -> None:
        self._node = node
        self._client = node.create_client(kind, service)
        self._request = request or kind.Request()
        self._calls: list[Any] = []
        self._due = 0.0

    def is_answered(self) -> bool:
        """Call it again and again."""
        if any(call.done() for call in self._calls):
            return True
        if time.monotonic() >= self._due and self._client.service_is_ready():
            self._calls.append(self._client.call_async(self._request))
            self._due = time.monotonic() + _REPEAT_SECONDS
        return False

    def close(self) -> None:
        self._node.destroy_client(self._client)
