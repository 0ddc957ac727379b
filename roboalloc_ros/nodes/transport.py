"""Packets over ROS: each machine has one inbox, and a publisher for each peer that it talks to."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from roboalloc.msg import Packet as PacketMessage

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.link.channel import Packet
from roboalloc_ros.model.validation import MAX_MACHINES
from roboalloc_ros.nodes import conversions, qos


class RosTransport:
    """Publishes each packet on the inbox topic of its receiver."""

    def __init__(self, node: Node, namespace: str) -> None:
        self._node = node
        self._namespace = namespace
        self._publishers: dict[str, Any] = {}

    def inbox(self, machine: str) -> str:
        return f"{self._namespace}/{names.token(machine)}/inbox"

    def reaches(self, peer: str) -> bool:
        return self._publisher(peer).get_subscription_count() > 0

    def send(self, packet: Packet) -> None:
        self._publisher(packet.receiver).publish(conversions.packet_to_ros(packet))

    def _publisher(self, peer: str) -> Any:
        if peer not in self._publishers:
            if len(self._publishers) >= MAX_MACHINES:
                self._node.destroy_publisher(self._publishers.pop(next(iter(self._publishers))))
            topic = self.inbox(peer)
            self._publishers[peer] = self._node.create_publisher(PacketMessage, topic, qos.OUTBOX)
        return self._publishers[peer]
