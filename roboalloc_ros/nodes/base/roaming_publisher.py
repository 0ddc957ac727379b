"""A publisher that outlasts the DDS participant in which it began."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.overlap import WayChoice


class RoamingPublisher:
    """Has a publisher on each node that it is opened on, and latches on each what it has latched.

    If it `stays`, it is not closed on an old node when a new one comes.
    """

    def __init__(self, loop: Loop, kind: Any, topic: str, profile: QoSProfile, stays: bool) -> None:
        self.stays = stays
        self._lock = loop.lock
        self._now = loop.now
        self._choice: WayChoice[Node] = WayChoice()
        self._arguments = kind, topic, profile
        self._is_latched = profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        self._latched: deque[Any] = deque(maxlen=profile.depth if self._is_latched else 0)
        self._publishers: dict[Node, Any] = {}
        self._is_newest_trusted = True
        self._contemporaries: dict[Node, set[bytes]] = {}

    def open(self, node: Node, is_trusted: bool = True) -> None:
        """A node `is_trusted` if it can reach every subscriber that it knows of.

        If it is not, each older one keeps the subscribers that it has now, and gains none.
        """
        former = list(self._publishers)[-1:] if self.stays and not is_trusted else ()
        self._publishers[node] = publisher = node.create_publisher(*self._arguments)
        self._contemporaries |= {each: self._audience(each) for each in former}
        self._is_newest_trusted = is_trusted
        for message in self._latched:
            publisher.publish(message)

    def close(self, node: Node) -> None:
        if node in self._publishers:
            node.destroy_publisher(self._publishers.pop(node))
            self._contemporaries.pop(node, None)

    def publish(self, message: Any) -> None:
        with self._lock:
            for node in self._senders():
                self._publishers[node].publish(message)
            self._latched.append(message)

    def get_subscription_count(self) -> int:
        with self._lock:
            return max(each.get_subscription_count() for each in self._publishers.values())

    def _senders(self) -> Iterable[Node]:
        """What is latched is also for subscribers that are yet to come."""
        if self._is_latched or not self.stays:
            return self._publishers
        nodes = reversed(self._publishers) if self._is_newest_trusted else self._publishers
        return self._choice.choose({node: self._audience(node) for node in nodes}, self._now())

    def _audience(self, node: Node) -> set[bytes]:
        if len(self._publishers) == 1:
            return set()  # there is nothing to choose, and asking takes time
        own = node.get_name(), node.get_namespace()
        found = node.get_subscriptions_info_by_topic(self._publishers[node].topic_name)
        known = {bytes(x.endpoint_gid) for x in found if (x.node_name, x.node_namespace) != own}
        return known & self._contemporaries.get(node, known)
