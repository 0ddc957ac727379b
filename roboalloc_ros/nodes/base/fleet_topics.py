"""The topics between the allocator and the machines: the record and the QoS of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from rclpy.qos import QoSProfile

from roboalloc_ros.fleet.wire import messages
from roboalloc_ros.fleet.wire.documents import Document
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.status import MachineFindings
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.conversions import checked, ros_type
from roboalloc_ros.nodes.base.roaming import RoamingNode


class FleetTopic(NamedTuple):
    """A reader of all machines keeps more than one machine's writer does."""

    record: type
    sent: QoSProfile
    taken: QoSProfile


FLEET_TOPICS = {
    "roster": FleetTopic(messages.Roster, qos.BEAT, qos.ALL_BEATS),
    "assignment_map": FleetTopic(messages.AssignmentMap, qos.LATCHED, qos.LATCHED),
    "next_map": FleetTopic(messages.AssignmentMap, qos.LATCHED, qos.LATCHED),
    "map_documents": FleetTopic(Document, qos.LATCHED_PAIR, qos.LATCHED_PAIR),
    "worker_counts": FleetTopic(messages.WorkerCounts, qos.LATCHED_PAIR, qos.LATCHED_PAIR),
    "briefing": FleetTopic(messages.Briefing, qos.LATCHED, qos.LATCHED),
    "directives": FleetTopic(Document, qos.LATCHED, qos.LATCHED),
    "heartbeats": FleetTopic(messages.Heartbeat, qos.BEAT, qos.ALL_BEATS),
    "profiles": FleetTopic(messages.Profile, qos.LATCHED, qos.ALL_LATCHED),
    "machine_documents": FleetTopic(Document, qos.LATCHED, qos.ALL_LATCHED),
    "machine_loads": FleetTopic(MachineLoad, qos.LATCHED, qos.ALL_LATCHED),
    "machine_findings": FleetTopic(MachineFindings, qos.LATCHED, qos.ALL_LATCHED),
}


def listen(
    node: RoamingNode, namespace: str, handlers: Mapping[str, Callable[[Any], None]]
) -> None:
    for name, handler in handlers.items():
        record, _, profile = FLEET_TOPICS[name]
        topic = f"{namespace.rstrip('/')}/{name}"
        node.subscribe(ros_type(record), topic, checked(record, handler), profile)
