"""A robot's own topics, as the problem file names them: in its namespace, and in its domain."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.signals import SignalHandlerOptions

from roboalloc_ros.errors import PayloadError, ProblemError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.domains import changed_environment, topic_space
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import FLEETS_DOMAIN, MachineSettings
from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.robot.topics.declared import (
    all_paired,
    inputs_of,
    outputs_of,
    sinks_of,
    sources_of,
    takes_clock,
)
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import LATCHED, SENSOR, Topic, listed
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.bare import bare, named_node
from roboalloc_ros.nodes.base.conversions import stamp_in
from roboalloc_ros.nodes.base.roaming import Intake, RoamingNode
from roboalloc_ros.nodes.robot.topic_graph import RosTopicGraph

log = logging.getLogger(__name__)


class RobotTopics:
    """A node in the robot's namespace, so that remappings act as on any of the robot's nodes."""

    def __init__(self, me: Identity, settings: MachineSettings, loop: Loop, robot: Robot) -> None:
        self._me = me
        self._robot = robot
        self._context = _context_in(settings.robot_domain)
        self.is_in_own_domain = self._context is not None
        namespace = settings.topic_namespace(me.name)
        self._domain = settings.robot_domain
        with contextlib.ExitStack() as stack:
            if self._context:
                stack.enter_context(_without_server(middleware.with_room_in(self._domain)))
            self._first = named_node("executor", namespace, context=self._context, **bare())
        self.node = RoamingNode(self._first, loop)
        self._publishers: dict[Topic, Any] = {}
        self._subscriptions: dict[str, tuple[object, Intake]] = {}  # each with its terms
        self._paired: set[str] = set()
        self._streamed: set[str] = set()
        self._echoed: set[str] = set()
        self._takes_clock = False
        self.follow([me])
        space = topic_space(self._first.context.get_domain_id(), has_server=not self._context)
        robot.connect(self._publish, RosTopicGraph(self.node, me.name), space)

    def follow(self, revisions: Sequence[Identity]) -> None:
        """The topics of all of these, on the first one's terms. Raises ProblemError."""
        for me in revisions:
            for key, by_algorithm in (("subscribe", inputs_of(me)), ("publish", outputs_of(me))):
                for name, topics in by_algorithm.items():
                    _check_types(listed(topics), ("algorithms", name, key, "type"))
        sources = {name: x for me in reversed(revisions) for name, x in sources_of(me).items()}
        self._paired = set[str]().union(*map(all_paired, revisions))
        streams = (x for me in revisions for x in me.problem.algorithms.values() if x.is_stream)
        self._streamed = {topic.topic for each in streams for topic in listed(each.publish)}
        self._echoed = self._streamed & sources.keys()
        self._follow_sinks([topic for me in revisions for topic in sinks_of(me)])
        self._follow_sources(sources)
        if any(map(takes_clock, revisions)) and not self._takes_clock:
            self._subscribe_to_clock()
            self._takes_clock = True

    def joining(self) -> contextlib.AbstractContextManager[None]:
        """Make a further participant in the robot's own domain within this."""
        return _without_server(middleware.tuned(self._domain))

    def close(self) -> None:
        self.node.join()
        self._first.destroy_node()
        if self._context:
            self._context.try_shutdown()

    def _follow_sinks(self, sinks: Sequence[Topic]) -> None:
        """One that a stream's node has latched stands for the file's."""
        kept = {
            *sinks,
            *(dataclasses.replace(x, qos=LATCHED) for x in sinks if x.topic in self._streamed),
        }
        for topic in self._publishers.keys() - kept:
            self.node.destroy_publisher(self._publishers.pop(topic))
        for topic in sinks:
            if not {topic, dataclasses.replace(topic, qos=LATCHED)} & self._publishers.keys():
                self._advertise(topic)

    def _follow_sources(self, sources: Mapping[str, Topic]) -> None:
        terms = {name: (x.type, x.qos, x.deliver) for name, x in sources.items()}
        for name in [n for n, (old, _) in self._subscriptions.items() if terms.get(n) != old]:
            self.node.withdraw(self._subscriptions.pop(name)[1])
        for name in (each for each in sources if each not in self._subscriptions):
            self._subscriptions[name] = terms[name], self._subscribe(sources[name])

    def _advertise(self, topic: Topic) -> None:
        profile = qos.to_publish_stream if topic.topic in self._streamed else qos.to_publish
        self._publishers[topic] = self.node.create_publisher(
            ros_data.interface(topic.type), self._name_of(topic), profile(topic), stays=True
        )

    def _subscribe_to_clock(self) -> None:
        topic = Topic(ros_data.CLOCK_TOPIC, ros_data.CLOCK, SENSOR)
        _check_types((topic,), ("algorithms",))
        kind = ros_data.interface(topic.type)

        def receive(raw: bytes) -> None:
            self._robot.receive_clock(functools.partial(deserialize_message, raw, kind), raw)

        self.node.subscribe(
            kind, topic.topic, receive, qos.to_subscribe(topic), raw=True, stays=True
        )

    def _subscribe(self, topic: Topic) -> Intake:
        kind = ros_data.interface(topic.type)

        def receive(raw: bytes) -> None:
            read = functools.partial(deserialize_message, raw, kind)
            stamp = stamp_in(raw, kind) if topic.topic in self._paired else 0
            self._robot.receive(topic.topic, read, stamp, raw)

        if topic.qos == SENSOR and (advice := middleware.buffer_advice()):
            log.warning("%s", advice)
        return self.node.subscribe(
            kind, self._name_of(topic), receive, qos.to_subscribe(topic), raw=True, stays=True
        )

    def _publish(self, topic: Topic, message: Any) -> bytes | None:
        if topic not in self._publishers:
            # A stream's node has turned out to latch it.
            for plain in [
                x for x in self._publishers if x.topic == topic.topic and x.qos != LATCHED
            ]:
                self.node.destroy_publisher(self._publishers.pop(plain))
            self._advertise(topic)
        try:
            is_echoed = topic.topic in self._echoed
            if is_echoed and not isinstance(message, bytes):
                message = serialize_message(message)
            self._publishers[topic].publish(message)
            return message if is_echoed else None
        except RuntimeError as error:
            raise PayloadError(f"ROS refuses it: {error}") from None

    def _name_of(self, topic: Topic) -> str:
        return names.robot_topic(topic.topic, self._me.name)


@contextlib.contextmanager
def _without_server(joining: contextlib.AbstractContextManager[object]) -> Iterator[None]:
    """Nodes in a domain of the robot's own know nothing of how the fleet finds its machines."""
    with changed_environment({"ROS_DISCOVERY_SERVER": ""}), joining:
        yield


def _context_in(domain: int) -> Context | None:
    if domain in (FLEETS_DOMAIN, rclpy.get_default_context().get_domain_id()):
        return None
    context, options = Context(), SignalHandlerOptions.NO
    rclpy.init(args=sys.argv, context=context, domain_id=domain, signal_handler_options=options)
    return context


def _check_types(topics: tuple[Topic, ...], place: tuple[str, ...]) -> None:
    try:
        for topic in topics:
            ros_data.interface(topic.type)
    except PayloadError as error:
        raise ProblemError(str(error), place) from None
