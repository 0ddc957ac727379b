"""Clients and subscriptions that their owner takes from itself, while others may spin the node."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node


class Unspun(ReentrantCallbackGroup):
    """No executor waits for what is in this group."""

    def can_execute(self, entity: Any) -> bool:
        return False


def own_client(node: Node, kind: Any, service: str) -> Any:
    return node.create_client(kind, service, callback_group=Unspun())


def answers_of(client: Any) -> Iterator[tuple[int, Any]]:
    """Those that have come, each with the number of its request."""
    while (taken := client.handle.take_response(client.srv_type.Response))[0] is not None:
        yield taken[0].request_id.sequence_number, taken[1]
