"""Packets over ROS: each machine has two inboxes, and publishers for the peers it talks to."""

from __future__ import annotations

import functools
from typing import Any

from rclpy.qos import QoSProfile
from roboalloc.msg import Packet as PacketMessage

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.link.packets import Packet
from roboalloc_ros.model.validation import MAX_MACHINES
from roboalloc_ros.nodes.base import conversions, qos
from roboalloc_ros.nodes.base.roaming import RoamingNode
from roboalloc_ros.nodes.vendors import rmw

_PLAIN, _NUMBERED = "inbox", "numbered_inbox"


class RosTransport:
    """Publishes each packet on an inbox topic of its receiver: the numbered ones best effort."""

    def __init__(self, node: RoamingNode, namespace: str) -> None:
        self.resends = rmw.resends()
        self._node = node
        self._namespace = namespace
        self._publishers: dict[str, tuple[Any, Any]] = {}

    def inboxes(self, machine: str) -> dict[str, QoSProfile]:
        topic = functools.partial(self._topic, machine)
        return {topic(_PLAIN): qos.INBOX, topic(_NUMBERED): qos.NUMBERED_INBOX}

    def reaches(self, peer: str) -> bool:
        plain, numbered = self._publishers_to(peer)
        return plain.get_subscription_count() > 0 and numbered.get_subscription_count() > 0

    def send(self, packet: Packet) -> None:
        plain, numbered = self._publishers_to(packet.receiver)
        (numbered if packet.is_numbered else plain).publish(conversions.packet_to_ros(packet))

    def _topic(self, machine: str, name: str) -> str:
        return f"{self._namespace}/{names.token(machine)}/{name}"

    def _publishers_to(self, peer: str) -> tuple[Any, Any]:
        if peer not in self._publishers:
            if len(self._publishers) >= MAX_MACHINES:
                for publisher in self._publishers.pop(next(iter(self._publishers))):
                    self._node.destroy_publisher(publisher)
            create = functools.partial(self._node.create_publisher, PacketMessage)
            self._publishers[peer] = (
                create(self._topic(peer, _PLAIN), qos.OUTBOX),
                create(self._topic(peer, _NUMBERED), qos.NUMBERED_OUTBOX),
            )
        return self._publishers[peer]
