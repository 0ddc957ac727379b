"""A call that changes nothing, and that a node answers only between its callbacks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rcl_interfaces.srv import DescribeParameters, GetParameterTypes
from rclpy.node import Node

from roboalloc_ros.nodes.hosting.unspun import answers_of, own_client

# Every client of a service receives the answers to all others, and keeps only the last ten. So
# each knocker has a service of its own, or a busy one would push out a slow one's answers.
FOR_FRAMES = ("get_parameter_types", GetParameterTypes)
FOR_CRASHES = ("describe_parameters", DescribeParameters)


class Knocker:
    """Knocks at several nodes at once. It never waits."""

    def __init__(self, node: Node, names: Iterable[str], service: tuple[str, Any]) -> None:
        suffix, kind = service
        self.clients = [own_client(node, kind, f"{name}/{suffix}") for name in names]
        self._request = kind.Request()
        self._open: dict[Any, int] = {}

    @property
    def is_open(self) -> bool:
        """Whether an answer was missing at the last look."""
        return bool(self._open)

    def is_ready(self) -> bool:
        return all(client.service_is_ready() for client in self.clients)

    def knock(self) -> None:
        self._open = {client: client.handle.send_request(self._request) for client in self.clients}

    def is_answered(self) -> bool:
        for client in self.clients:
            for number, _ in answers_of(client):
                if self._open.get(client) == number:
                    del self._open[client]
        return not self._open

    def give_up_unanswered(self) -> None:
        """A node that nobody spins answers no knock."""
        self.clients = [client for client in self.clients if client not in self._open]
        self._open.clear()
