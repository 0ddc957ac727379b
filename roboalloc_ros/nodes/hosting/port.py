"""The worker's ends of a hosted node's topics, each with a quality of service that matches."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile, ReliabilityPolicy

from roboalloc_ros.fleet.hosting.exchange import News
from roboalloc_ros.nodes.hosting.knocker import FOR_FRAMES, Knocker

_RESULTS_KEPT = 100  # also those for a list of messages, among which a late one may be
_CHECK_SECONDS = 0.5


class RosNodePort:
    """A NodePort and an Inlet. Its own wait set costs a frame less than an executor would.

    `check` is called when a wait has been long, to raise if the node is gone.
    """

    def __init__(self, node: Node, check: Callable[[], None]) -> None:
        self.publishers: dict[str, Any] = {}
        self.subscriptions: dict[str, Any] = {}
        self._node = node
        self._check = check
        self._is_knocking = False
        self._wait_set: Any = None
        self._heard = time.monotonic()

    def feed(self, topic: str, kind: Any, readers: list[Any], depth: int, is_latched: bool) -> None:
        """It offers the most that any reader asks for."""
        asked = [each.qos_profile for each in readers]
        profile = QoSProfile(depth=depth)
        if is_latched or any(q.durability == DurabilityPolicy.TRANSIENT_LOCAL for q in asked):
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if any(each.liveliness == LivelinessPolicy.MANUAL_BY_TOPIC for each in asked):
            profile.liveliness = LivelinessPolicy.MANUAL_BY_TOPIC
        if asked:
            profile.deadline = min(each.deadline for each in asked)
            profile.liveliness_lease_duration = min(q.liveliness_lease_duration for q in asked)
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
        self.knocker = Knocker(self._node, nodes, FOR_FRAMES)
        sizes = (len(self.subscriptions), 0, 0, len(nodes), 0, 0)
        self._wait_set = _rclpy.WaitSet(*sizes, self._node.context.handle)

    @property
    def has_knocks(self) -> bool:
        """Whether any node answers them."""
        return bool(self.knocker.clients)

    def publish(self, topic: str, message: Any) -> None:
        self._heard = time.monotonic()
        self.publishers[topic].publish(message)

    def knock(self) -> None:
        self.knocker.knock()
        self._is_knocking = True

    def is_answered(self, seconds: float) -> bool:
        if seconds and self.knocker.is_open:
            self._wait(seconds, ())
        self._is_knocking = not self.knocker.is_answered()
        return not self._is_knocking

    def take(self, seconds: float) -> News:
        if seconds and (self.knocker.is_open or not self._is_knocking):
            self._wait(seconds, self.subscriptions.values())
        # Answers first: all that a node published before its answer is then there to be taken.
        answered = self._is_knocking & self.is_answered(0.0)
        return News(
            [each for topic in self.subscriptions for each in self._results(topic)], answered
        )

    def _wait(self, seconds: float, subscriptions: Iterable[Any]) -> None:
        self._wait_set.clear_entities()
        for subscription in subscriptions:
            self._wait_set.add_subscription(subscription.handle)
        for client in self.knocker.clients:
            self._wait_set.add_client(client.handle)
        self._wait_set.wait(round(seconds * 1e9))
        if time.monotonic() - self._heard > _CHECK_SECONDS:
            self._heard = time.monotonic()
            self._check()

    def _results(self, topic: str) -> list[tuple[str, Any]]:
        subscription, found = self.subscriptions[topic], []
        while taken := subscription.handle.take_message(subscription.msg_type, False):
            found.append((topic, taken[0]))
        return found


def _ignore(message: Any) -> None:
    """Before the first frame, nothing that the node publishes is a result."""
