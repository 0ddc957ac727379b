"""What a machine shows of its hosted code in the fleet's domain: warnings, and tapped topics."""

import logging
from collections.abc import Collection
from typing import Any

from rcl_interfaces.msg import Log

from roboalloc_ros.fleet.base.names import token
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.journal import ERROR, JournalEntry
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.roaming import RoamingNode


class RemoteWarnings:
    """The machine's log has them already, so they bypass its logger. Most never need /rosout."""

    def __init__(self, node: RoamingNode, machine: str) -> None:
        self._node = node
        self._machine = machine
        self._publisher: Any = None

    def publish(self, line: JournalEntry) -> None:
        self._publisher = self._publisher or self._node.create_publisher(Log, "/rosout", qos.ROSOUT)
        level = logging.ERROR if line.level == ERROR else logging.WARNING
        name = f"roboalloc.{token(self._machine)}.{token(line.subject)}"
        stamp = self._node.nodes[0].get_clock().now().to_msg()
        text = f"[for {line.robot}] {line.text}" if line.robot else line.text
        self._publisher.publish(Log(stamp=stamp, level=level, name=name, msg=text))


class TappedTopics:
    """A TapOutlet."""

    def __init__(self, node: RoamingNode, namespace: str) -> None:
        self._node = node
        self._namespace = namespace
        self._publishers: dict[str, Any] = {}

    def publish(self, topic: str, kind: str, is_latched: bool, message: Blob) -> None:
        if topic not in self._publishers:
            self._publishers[topic] = self._node.create_publisher(
                ros_data.interface(kind),
                f"{self._namespace}/{topic}",
                qos.LATCHED if is_latched else qos.TAPPED,
            )
        self._publishers[topic].publish(bytes(message))

    def keep_only(self, topics: Collection[str]) -> None:
        for topic in self._publishers.keys() - {*topics}:
            self._node.destroy_publisher(self._publishers.pop(topic))
