"""What both modes do with a topic node: start it, connect to it, and look after it."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.qos import DurabilityPolicy

from roboalloc_ros.fleet.base import heap
from roboalloc_ros.fleet.hosting import commands, parameters, unfed
from roboalloc_ros.fleet.hosting.deep_queues import depth_for, with_deep_readers
from roboalloc_ros.fleet.hosting.feeding import lossless_topics
from roboalloc_ros.fleet.hosting.headroom import Headroom
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers.stages import OutgrownError, Recipe, StageLostError
from roboalloc_ros.model.parts import listed
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.crash_watch import CrashWatch
from roboalloc_ros.nodes.hosting.endpoints import Endpoints
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.port import RosNodePort
from roboalloc_ros.nodes.hosting.side_topics import SideTopics
from roboalloc_ros.nodes.hosting.wiring import Wiring
from roboalloc_ros.nodes.vendors import fast_dds, rmw

_LOOK_SECONDS = 5.0  # a look at all processes and topics takes some milliseconds


class RunningNode:
    """Call `start`, then `connect`. `close` may come at any time."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.algorithm.node
        self._recipe = recipe
        self._algorithm = recipe.algorithm
        self._hosted = recipe.algorithm.node
        self._lossless = lossless_topics(recipe.algorithm)
        self._guests: list[Guest] = []
        self._watch: CrashWatch | None = None
        self._is_stopped = False
        self._looked = -math.inf
        self._doubts: list[str] = []

    def check(self) -> None:
        for topic in listed(self._hosted.result):
            ros_data.interface(topic.type)
        parameters.flattened(self._algorithm.params)
        commands.check_command(self._hosted.command)

    def start(self) -> None:
        self.check()
        self.guest = Guest(self._recipe.experience.largest_job_bytes, self._algorithm.timeout)
        self._guests.append(self.guest)
        self._deepen_queues()
        heap.reuse_in_children()
        self.guest.start(self._hosted.command, self._algorithm.params)
        self.endpoints = Endpoints(self.guest)
        self.side_topics = SideTopics(self.guest, self.endpoints)
        self.port = RosNodePort(self.guest.node, self._check_alive)

    def connect(self, listen: Callable[[str, Any, list[Any]], None]) -> None:
        self.wiring = Wiring(self.guest, self._algorithm, self.port, listen)
        self.wiring.connect()
        depths = {topic: self._depth_of(topic) for topic in self._lossless}
        self.headroom = Headroom(self.port, depths, self.guest.activity, time.monotonic, time.sleep)
        nodes = self._involved_nodes()
        self._watch = CrashWatch(self.guest, self.endpoints, nodes, self.wiring.kinds)
        self.guest.process.end_worker_with_it()

    def check_room(self, size: int) -> None:
        if not self.guest.domain.has_room_for(size):
            raise OutgrownError(size)

    def check_working(self) -> None:
        self._check_alive()
        if node := self.wiring.lifecycle.inactive():
            raise StageLostError(f"its node {node} is no longer active")

    @property
    def takes_clock(self) -> bool:
        """Whether it subscribes to the clock, and gets that neither by `feed` nor from itself."""
        publisher = self.port.publishers.get(ros_data.CLOCK_TOPIC)
        is_ours = publisher is not None and ros_data.CLOCK_TOPIC not in self.wiring.kinds
        return bool(publisher and is_ours and publisher.get_subscription_count())

    def doubts(self) -> list[str]:
        """What it would get by itself, and does not get here. Nodes may subscribe late."""
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            self._looked = time.monotonic()
            self.guest.watch_family()
            self.wiring.connect_clock()
            self._doubts = list(filter(None, (self._clock_warning(), self._unfed_warning())))
        return self._doubts

    def stop(self) -> None:
        """End the node, and any wait for it, but leave ROS running."""
        self._is_stopped = True
        if self._watch:
            self.guest.process.stop()

    def close(self) -> None:
        if self._watch:
            self.side_topics.stop()
        for guest in self._guests:
            guest.close()

    def _check_alive(self) -> None:
        if self._is_stopped:
            raise StageLostError("its node has been stopped")
        if self._watch:
            self._watch.check()

    def _deepen_queues(self) -> None:
        if rmw.is_fast_dds():
            profiles = Path(os.environ[fast_dds.profile_variable()])
            depths = {topic: self._depth_of(topic) for topic in self._lossless}
            profiles.write_text(with_deep_readers(profiles.read_text(), depths))

    def _depth_of(self, topic: str) -> int:
        """Of the node's queue. Where discovery does not tell it, it may be as little as 1."""
        if rmw.is_fast_dds():
            origin = self._lossless[topic]
            is_image = ros_data.can_stand_for(origin.type, ros_data.IMAGE)
            return depth_for(ros_data.IMAGE if is_image else origin.type)
        depths = (each.qos_profile.depth for each in self.endpoints.readers(topic))
        return max(min(depths, default=1), 1)

    def _involved_nodes(self) -> list[str]:
        found = [each for topic in self.wiring.kinds for each in self.endpoints.readers(topic)]
        for result in listed(self._hosted.result):
            found += self.endpoints.writers(absolute(result.topic))
        return self.endpoints.nodes_at(found)

    def _clock_warning(self) -> str:
        is_unsent = self.takes_clock and not self._algorithm.uses_simulated_time
        return unfed.SIMULATED_TIME if is_unsent else ""

    def _unfed_warning(self) -> str:
        readers = self.endpoints.subscribed()
        kinds = {topic: each.topic_type for topic, each in readers.items()}
        missing = unfed.unfed_topics(kinds, self.wiring.kinds, self.endpoints.published())
        lasting = DurabilityPolicy.TRANSIENT_LOCAL
        latched = [topic for topic in missing if readers[topic].qos_profile.durability == lasting]
        return unfed.unfed_warning(self._algorithm, missing, latched)
