"""The ROS graph, as a robot's executor sees it."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.robot.topics.topic_watch import Endpoint
from roboalloc_ros.model.parts import Topic
from roboalloc_ros.nodes.base import qos


class RosTopicGraph:
    """Every robot's executor has a node of the same name as `node`."""

    def __init__(self, node: Node, robot: str) -> None:
        self._node = node
        self._robot = robot

    def full_name(self, topic: Topic) -> str:
        return self._node.resolve_topic_name(names.robot_topic(topic.topic, self._robot))

    def names(self) -> list[str]:
        return [name for name, _ in self._node.get_topic_names_and_types()]

    def publishers(self, name: str) -> list[Endpoint]:
        return list(map(self._endpoint, self._node.get_publishers_info_by_topic(name)))

    def subscribers(self, name: str) -> list[Endpoint]:
        return list(map(self._endpoint, self._node.get_subscriptions_info_by_topic(name)))

    def _endpoint(self, info: Any) -> Endpoint:
        is_named = not info.node_name.endswith("_UNKNOWN_")
        node = f"{info.node_namespace.rstrip('/')}/{info.node_name}" if is_named else "a node"
        is_ours = info.node_name == self._node.get_name()
        return Endpoint(node, info.topic_type, qos.word_for(info.qos_profile), is_ours)
