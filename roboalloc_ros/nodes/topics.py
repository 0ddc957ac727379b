"""A robot's own topics, as the problem file names them."""

from __future__ import annotations

import functools
import logging
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from roboalloc_ros.errors import PayloadError, ProblemError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.dispatch.topic_feed import TopicFeed, topics_of
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import Topic
from roboalloc_ros.nodes import middleware, qos
from roboalloc_ros.nodes.spinner import Spinner

log = logging.getLogger(__name__)


def connect_topics(node: Node, spinner: Spinner, executor: Executor) -> None:
    me = executor.me
    publishers = {
        name: node.create_publisher(
            _type_of(name, "publish", topic),
            names.robot_topic(topic.topic, me.name),
            qos.USER_TOPICS[topic.qos],
        )
        for name, topic in topics_of(me, "publish").items()
    }

    def publish(name: str, message: Any) -> None:
        publishers[name].publish(message)

    def receive(name: str, kind: Any, raw: bytes) -> None:
        feed.receive(name, lambda: deserialize_message(raw, kind))

    stats, meters = executor.requests.stats, (executor.demand, executor.overlap)
    feed = TopicFeed(me, executor.loop, executor.submit, stats, publish, *meters)
    for name, topic in topics_of(me, "subscribe").items():
        kind, path = _type_of(name, "subscribe", topic), names.robot_topic(topic.topic, me.name)
        handler = functools.partial(receive, name, kind)
        spinner.subscribe(kind, path, handler, qos.USER_TOPICS[topic.qos], raw=True)
        if topic.qos == "sensor" and (advice := middleware.buffer_advice()):
            log.warning("%s", advice)


def _type_of(name: str, key: str, topic: Topic) -> Any:
    try:
        return ros_data.interface(topic.type)
    except PayloadError as error:
        raise ProblemError(str(error), ("algorithms", name, key, "type")) from None
