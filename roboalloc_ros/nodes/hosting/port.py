"""The worker's ends of a hosted node's topics, each with a quality of service that matches."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import GetParameterTypes
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile, ReliabilityPolicy

from roboalloc_ros.fleet.hosting.exchange import News

_RESULTS_KEPT = 20
_CHECK_SECONDS = 0.5


class RosNodePort:
    """A NodePort. It waits on a wait set of its own, which costs a frame less than an executor.

    `check` is called when a wait has been long, to raise if the node is gone.
    """

    def __init__(self, node: Node, check: Callable[[], None]) -> None:
        self.publishers: dict[str, Any] = {}
        self.subscriptions: dict[str, Any] = {}
        self._node = node
        self._check = check
        self._clients: list[Any] = []
        self._knocks: dict[Any, int] = {}
        self.is_knocking = False
        self._wait_set: Any = None
        self._heard = time.monotonic()

    def feed(self, topic: str, kind: Any, readers: list[Any], is_background: bool) -> None:
        """It offers the most that any reader asks for."""
        asked = [each.qos_profile for each in readers]
        profile = QoSProfile(depth=1)
        if is_background or any(q.durability == DurabilityPolicy.TRANSIENT_LOCAL for q in asked):
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if any(each.liveliness == LivelinessPolicy.MANUAL_BY_TOPIC for each in asked):
            profile.liveliness = LivelinessPolicy.MANUAL_BY_TOPIC
        profile.deadline = min(each.deadline for each in asked)
        profile.liveliness_lease_duration = min(each.liveliness_lease_duration for each in asked)
        self.publishers[topic] = self._node.create_publisher(kind, topic, profile)

    def listen(self, topic: str, kind: Any, writers: list[Any]) -> None:
        """It is reliable if all writers are. Best effort matches any writer that comes later."""
        offered = {each.qos_profile.reliability for each in writers}
        is_reliable = offered == {ReliabilityPolicy.RELIABLE}
        reliability = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
        profile = QoSProfile(depth=_RESULTS_KEPT, reliability=reliability)
        earlier = self.subscriptions.get(topic)
        self.subscriptions[topic] = self._node.create_subscription(kind, topic, _ignore, profile)
        if earlier:
            self._node.destroy_subscription(earlier)

    def knock_at(self, nodes: list[str]) -> None:
        """Call it last. Its calls leave by the same way as the frames, so none overtakes them."""
        services = (f"{node}/get_parameter_types" for node in nodes)
        self._clients = [self._node.create_client(GetParameterTypes, name) for name in services]
        sizes = (len(self.subscriptions), 0, 0, len(self._clients), 0, 0)
        self._wait_set = _rclpy.WaitSet(*sizes, self._node.context.handle)

    @property
    def has_knocks(self) -> bool:
        """Whether any node answers them."""
        return bool(self._clients)

    def can_knock(self) -> bool:
        return all(client.service_is_ready() for client in self._clients)

    def give_up_unanswered(self) -> None:
        """A node that nobody spins answers no knock."""
        self._clients = [client for client in self._clients if client not in self._knocks]
        self._knocks.clear()

    def publish(self, topic: str, message: Any) -> None:
        self._heard = time.monotonic()
        self.publishers[topic].publish(message)

    def knock(self) -> None:
        request = GetParameterTypes.Request()
        self._knocks = {client: client.handle.send_request(request) for client in self._clients}
        self.is_knocking = True

    def take(self, seconds: float) -> News:
        if seconds and not (self.is_knocking and not self._knocks):
            self._wait(seconds)
        # Answers first: all that a node published before its answer is then there to be taken.
        for client in self._clients:
            self._take_answers(client)
        answered = self.is_knocking and not self._knocks
        self.is_knocking = self.is_knocking and not answered
        return News(
            [each for topic in self.subscriptions for each in self._results(topic)], answered
        )

    def _wait(self, seconds: float) -> None:
        self._wait_set.clear_entities()
        for subscription in self.subscriptions.values():
            self._wait_set.add_subscription(subscription.handle)
        for client in self._clients:
            self._wait_set.add_client(client.handle)
        self._wait_set.wait(round(seconds * 1e9))
        if time.monotonic() - self._heard > _CHECK_SECONDS:
            self._heard = time.monotonic()
            self._check()

    def _take_answers(self, client: Any) -> None:
        while (header := client.handle.take_response(GetParameterTypes.Response)[0]) is not None:
            if self._knocks.get(client) == header.request_id.sequence_number:
                del self._knocks[client]

    def _results(self, topic: str) -> list[tuple[str, Any]]:
        subscription, found = self.subscriptions[topic], []
        while taken := subscription.handle.take_message(subscription.msg_type, False):
            found.append((topic, taken[0]))
        return found


def _ignore(message: Any) -> None:
    """Before the first frame, nothing that the node publishes is a result."""
