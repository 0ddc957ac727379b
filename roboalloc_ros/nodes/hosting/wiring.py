"""Wait for a hosted node to come up, and connect to its topics."""

from __future__ import annotations

from typing import Any

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.feeding import background_topics, source_topic
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import Algorithm, listed
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.endpoints import Endpoints
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.lifecycle import Lifecycle
from roboalloc_ros.nodes.hosting.node_parameters import NodeParameters
from roboalloc_ros.nodes.hosting.port import RosNodePort

_PUBLISHER_SECONDS = 5.0
_SETTLE_SECONDS = 0.2
_DISCOVERY_SECONDS = 1.5
_UNKNOWN = "_NODE_NAME_UNKNOWN_"


class Wiring:
    """After `connect`, `kinds` has the class of each topic that is fed, and `warning` any doubt."""

    def __init__(self, guest: Guest, algorithm: Algorithm, port: RosNodePort) -> None:
        assert algorithm.node
        self.kinds: dict[str, Any] = {}
        self.warning = ""
        self._guest = guest
        self._algorithm = algorithm
        self._port = port
        self._endpoints = Endpoints(guest)
        self._parameters = NodeParameters(guest, algorithm.params)
        self.lifecycle = Lifecycle(guest, self._parameters.apply)
        self._feed = {absolute(topic): source for topic, source in algorithm.node.feed.items()}
        self._results = {absolute(each.topic): each.type for each in listed(algorithm.node.result)}
        self._heard_from: set[str] = set()

    def connect(self) -> None:
        # Some nodes subscribe only while somebody listens to their results.
        for topic, kind in self._results.items():
            self._port.listen(topic, ros_data.interface(kind), [])
        self._await_subscriptions()
        self._await_results()
        self._parameters.apply()
        self._parameters.check_declared()
        if late := ", ".join(sorted(self._parameters.set_late)):
            self.warning = (
                f"{late} had to be set after the node had started, since its command passes no "
                "parameters on, or sets its own. If it reads them only as it starts, set them there"
            )
        self._await_first_answer()

    def _await_subscriptions(self) -> None:
        if not self._guest.wait_for_start(self._is_subscribed):
            self._check_results()
            raise self._endpoints.never_subscribes(min(self._feed.keys() - self.kinds.keys()))

    def _await_results(self) -> None:
        self._guest.wait_until(self._is_publishing, _PUBLISHER_SECONDS)
        # A launch file may start further nodes, and discovery takes a moment.
        self._guest.wait_until(self.lifecycle.activate_new, _SETTLE_SECONDS)
        self._check_results()

    def _is_subscribed(self) -> bool:
        self._is_publishing()
        for topic in self._feed.keys() - self.kinds.keys():
            if readers := self._endpoints.readers(topic):
                self._start_feeding(topic, readers)
        return len(self.kinds) == len(self._feed)

    def _is_publishing(self) -> bool:
        self.lifecycle.activate_new()
        for topic in self._results.keys() - self._heard_from:
            if writers := self._endpoints.writers(topic):
                self._endpoints.check_type(topic, writers, "publishes", self._results[topic])
                self._port.listen(topic, ros_data.interface(self._results[topic]), writers)
                self._heard_from.add(topic)
        return len(self._heard_from) == len(self._results)

    def _start_feeding(self, topic: str, readers: list[Any]) -> None:
        origin, is_whole = source_topic(self._algorithm, self._feed[topic])
        kind = readers[0].topic_type
        if origin and is_whole and not ros_data.can_stand_for(origin.type, kind):
            kind = origin.type
        self._endpoints.check_type(topic, readers, "takes", kind)
        self.kinds[topic] = ros_data.interface(kind)
        is_background = topic in background_topics(self._algorithm)
        self._port.feed(topic, self.kinds[topic], readers, is_background)

    def _check_results(self) -> None:
        """A publisher may be made with the first frame. If another has the type, that is meant."""
        published = self._endpoints.published()
        others = [each.topic_type for name, each in published.items() if name not in self._results]
        for topic in self._results.keys() - self._heard_from:
            self.warning = self._endpoints.missing_result(topic)
            if self._results[topic] in others:
                raise FleetError(self.warning)

    def _await_first_answer(self) -> None:
        """That shows that the node has loaded, and has discovered all that was made before."""
        port, guest = self._port, self._guest
        guest.wait_until(self._is_matched, guest.idle_seconds)
        nodes = self._working_nodes()
        port.knock_at(nodes)
        guest.wait_until(port.can_knock, guest.idle_seconds)
        for node in nodes:
            guest.greet_node(node)
        port.knock()
        if not guest.wait_until(lambda: port.take(0.02).answered, guest.idle_seconds, spins=False):
            port.give_up_unanswered()
        if not port.has_knocks:
            guest.wait_until(lambda: False, _DISCOVERY_SECONDS)

    def _is_matched(self) -> bool:
        """The names of nodes are discovered apart from their topics, and often later."""
        is_named = all(each.node_name != _UNKNOWN for each in self._frame_readers())
        return is_named and all(p.get_subscription_count() for p in self._port.publishers.values())

    def _frame_readers(self) -> list[Any]:
        frames = self._feed.keys() - background_topics(self._algorithm)
        return [each for topic in frames for each in self._endpoints.readers(topic)]

    def _working_nodes(self) -> list[str]:
        """Those that take the frames. Others may be busy with work that is none of ours."""
        readers = self._frame_readers()
        names = {f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in readers}
        return sorted(names.intersection(self._guest.offering("get_parameter_types")))
