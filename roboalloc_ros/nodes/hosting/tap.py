"""The worker's end of one topic on which a stream node publishes."""

from __future__ import annotations

from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from roboalloc_ros.fleet.hosting.deep_queues import depth_for
from roboalloc_ros.fleet.hosting.echoes import AwaitedEchoes
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.nodes.hosting.unspun import Unspun


class _Terms(NamedTuple):
    """What a subscription asks of a publisher. It hears none that offers less."""

    is_reliable: bool = False
    is_latched: bool = False


_USUAL_TERMS = (_Terms(), _Terms(True), _Terms(True, True))


class Tap:
    """It asks for the most that all publishers offer. With `echoes`, the topic is fed too."""

    def __init__(self, node: Node, topic: str, kind: Any, echoes: AwaitedEchoes | None) -> None:
        self.topic, self.kind, self.echoes = topic, kind, echoes
        self.has_writers = False
        self._node = node
        self._terms = _Terms()
        self._subscriptions: dict[_Terms, Any] = {}
        self._left_over: list[tuple[int, bytes]] = []
        self._latest = self._heard_until = 0  # by the publishers' timestamps
        self._subscribe(self._terms)

    @property
    def is_latched(self) -> bool:
        return self._terms.is_latched

    @property
    def handles(self) -> list[Any]:
        return [each.handle for each in self._subscriptions.values()]

    def expect_any_writer(self) -> None:
        """A publisher that is made late may publish at once, before it can be looked at."""
        for terms in () if self.has_writers else _USUAL_TERMS:
            self._subscribe(terms)

    def match(self, writers: list[Any]) -> None:
        if not writers:
            return
        offers = [each.qos_profile for each in writers]
        terms = _Terms(
            all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers),
            all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers),
        )
        self._subscribe(terms)
        if self.has_writers and terms != self._terms:
            self._left_over = self.take()
            self._heard_until = self._latest
        self._terms, self.has_writers = terms, True
        for other in self._subscriptions.keys() - {terms}:
            self._node.destroy_subscription(self._subscriptions.pop(other))

    def take(self) -> list[tuple[int, bytes]]:
        """The node's messages that have come, each after the time when it was published."""
        found, self._left_over = self._left_over, []
        handle = self._subscriptions[self._terms].handle
        while self.has_writers and (taken := handle.take_message(self.kind, True)):
            message, self._latest = taken[0], taken[1]["source_timestamp"]
            is_echo = self.echoes and self.echoes.is_echo(message, self.is_latched)
            if not is_echo and not self._is_repeat():
                found.append((self._latest, message))
        return found

    def close(self) -> None:
        for each in self._subscriptions.values():
            self._node.destroy_subscription(each)

    def _is_repeat(self) -> bool:
        """After a change of terms, the new subscription has some of what the old one had."""
        if self._latest > self._heard_until:
            self._heard_until = 0
        return bool(self._heard_until)

    def _subscribe(self, terms: _Terms) -> None:
        if terms in self._subscriptions:
            return
        profile = QoSProfile(depth=depth_for(ros_data.type_name(self.kind)))
        if not terms.is_reliable:
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
        if terms.is_latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self._subscriptions[terms] = self._node.create_subscription(
            self.kind, self.topic, lambda _: None, profile, callback_group=Unspun()
        )
