"""The ROS graph, as a robot's executor sees it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.robot.topics.topic_watch import Endpoint
from roboalloc_ros.model.parts import Topic
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.roaming import RoamingNode


class RosTopicGraph:
    """Every robot's executor has a node of the same name as `node`."""

    def __init__(self, node: RoamingNode, robot: str) -> None:
        self._nodes = node.nodes
        self._node = node.nodes[0]
        self._robot = robot

    def full_name(self, topic: Topic) -> str:
        return self._node.resolve_topic_name(names.robot_topic(topic.topic, self._robot))

    def names(self) -> list[str]:
        return sorted({name for x in self._nodes for name, _ in x.get_topic_names_and_types()})

    def publishers(self, name: str) -> list[Endpoint]:
        return self._endpoints(node.get_publishers_info_by_topic(name) for node in self._nodes)

    def subscribers(self, name: str) -> list[Endpoint]:
        return self._endpoints(node.get_subscriptions_info_by_topic(name) for node in self._nodes)

    def _endpoints(self, views: Iterable[Iterable[Any]]) -> list[Endpoint]:
        """Each participant has its own view, and the oldest that sees an endpoint describes it."""
        found: dict[bytes, Any] = {}
        for info in itertools.chain.from_iterable(views):
            found.setdefault(bytes(info.endpoint_gid), info)
        return list(map(self._endpoint, found.values()))

    def _endpoint(self, info: Any) -> Endpoint:
        is_named = not info.node_name.endswith("_UNKNOWN_")
        node = f"{info.node_namespace.rstrip('/')}/{info.node_name}" if is_named else "a node"
        is_ours = info.node_name == self._node.get_name()
        return Endpoint(node, info.topic_type, qos.word_for(info.qos_profile), is_ours)
