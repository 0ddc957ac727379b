"""Wait for a hosted node to come up, and connect to its topics."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from roboalloc_ros.errors import FleetError, PayloadError
from roboalloc_ros.fleet.hosting.deep_queues import depth_for
from roboalloc_ros.fleet.hosting.feeding import background_topics, latched_topics, lossless_topics
from roboalloc_ros.fleet.hosting.sources import source_topic
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import TRANSFORMS, Algorithm, listed
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.endpoints import Endpoints
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.lifecycle import Lifecycle
from roboalloc_ros.nodes.hosting.node_parameters import NodeParameters
from roboalloc_ros.nodes.hosting.patience import wait_a_while
from roboalloc_ros.nodes.hosting.port import RosNodePort

_PUBLISHER_SECONDS = 5.0
_STREAM_PUBLISHER_SECONDS = 1.0  # it hears one that comes later just as well
_SETTLE_SECONDS = 0.2
_DISCOVERY_SECONDS = 1.5
_TRANSFORMS_KEPT = 100  # as tf2's own listener and broadcaster do
_UNKNOWN = "_NODE_NAME_UNKNOWN_"


class Wiring:
    """After `connect`, `kinds` has the class of each topic that is fed, and `warning` any doubt.

    `listen` subscribes to a result, given its topic, its class and the writers that are known.
    """

    def __init__(
        self,
        guest: Guest,
        algorithm: Algorithm,
        port: RosNodePort,
        listen: Callable[[str, Any, list[Any]], None],
    ) -> None:
        assert algorithm.node
        self.kinds: dict[str, Any] = {}
        self.warning = ""
        self._guest = guest
        self._algorithm = algorithm
        self._port = port
        self._listen = listen
        self._endpoints = Endpoints(guest)
        self.parameters = NodeParameters(guest, algorithm.params)
        self.lifecycle = Lifecycle(guest, self.parameters.apply)
        self._feed = {absolute(topic): source for topic, source in algorithm.node.feed.items()}
        self._results = {absolute(each.topic): each.type for each in listed(algorithm.node.result)}
        self._heard_from: set[str] = set()

    def connect(self) -> None:
        # Some nodes subscribe only while somebody listens to their results.
        for topic, kind in self._results.items():
            self._listen(topic, ros_data.interface(kind), [])
        self._await_subscriptions()
        self._await_results()
        self.parameters.apply()
        self.parameters.check_declared()
        if late := ", ".join(sorted(self.parameters.set_late)):
            self.warning = (
                f"{late} had to be set after the node had started, since its command passes no "
                "parameters on, or sets its own. If it reads them only as it starts, set them there"
            )
        self.connect_clock()
        self._await_first_answer()

    def connect_clock(self) -> None:
        """Call it again now and then, as a node may subscribe late."""
        topic = ros_data.CLOCK_TOPIC
        if topic in self._port.publishers or self._endpoints.writers(topic):
            return
        readers = self._endpoints.readers(topic)
        if readers or self._algorithm.uses_simulated_time:
            try:
                self._port.feed(topic, ros_data.interface(ros_data.CLOCK), readers, 1, False)
            except PayloadError as error:
                raise FleetError(f"its node needs the robot's clock, but {error}") from None

    def _await_subscriptions(self) -> None:
        if not self._guest.wait_for_start(self._is_subscribed):
            if not self._algorithm.is_stream:
                self._check_results()
            raise self._endpoints.never_subscribes(min(self._feed.keys() - self.kinds.keys()))

    def _await_results(self) -> None:
        seconds = _STREAM_PUBLISHER_SECONDS if self._algorithm.is_stream else _PUBLISHER_SECONDS
        wait_a_while(self._guest, seconds, self._is_publishing)
        # A launch file may start further nodes, and discovery takes a moment.
        wait_a_while(self._guest, _SETTLE_SECONDS, self.lifecycle.activate_new)
        if not self._algorithm.is_stream:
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
                self._listen(topic, ros_data.interface(self._results[topic]), writers)
                self._heard_from.add(topic)
        return len(self._heard_from) == len(self._results)

    def _start_feeding(self, topic: str, readers: list[Any]) -> None:
        origin, path = source_topic(self._algorithm, self._feed[topic])
        kind = readers[0].topic_type
        if origin and not path and not ros_data.can_stand_for(origin.type, kind):
            kind = origin.type
        self._endpoints.check_type(topic, readers, "takes", kind)
        self.kinds[topic] = ros_data.interface(kind)
        is_latched = topic in latched_topics(self._algorithm)
        depth = depth_for(kind) if topic in lossless_topics(self._algorithm) else 1
        if kind == TRANSFORMS and self._algorithm.is_stream and is_latched:
            depth = _TRANSFORMS_KEPT
        self._port.feed(topic, self.kinds[topic], readers, depth, is_latched)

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
        nodes = self._endpoints.nodes_at(self._working_readers())
        port.knock_at(nodes)
        guest.wait_until(port.knocker.is_ready, guest.idle_seconds)
        for node in nodes:
            guest.greet_node(node)
        port.knock()
        if not guest.wait_until(lambda: port.take(0.02).answered, guest.idle_seconds, spins=False):
            port.knocker.give_up_unanswered()
        if not port.has_knocks:
            wait_a_while(guest, _DISCOVERY_SECONDS)

    def _is_matched(self) -> bool:
        """The names of nodes are discovered apart from their topics, and often later."""
        is_named = all(each.node_name != _UNKNOWN for each in self._working_readers())
        fed = (self._port.publishers[topic] for topic in self._feed)
        return is_named and all(each.get_subscription_count() for each in fed)

    def _working_readers(self) -> list[Any]:
        """Those that are waited for. Other nodes may be busy with work that is none of ours."""
        topics = set(lossless_topics(self._algorithm))
        if not (topics and self._algorithm.is_stream):
            topics |= self._feed.keys() - background_topics(self._algorithm)
        return [each for topic in topics for each in self._endpoints.readers(topic)]
