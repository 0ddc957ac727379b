"""Cameras for robots on this computer, which note how old each result is when it comes."""

from __future__ import annotations

import functools
import itertools
import statistics
import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import Image

from roboalloc_ros.examples.streaming.stages import frame
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.wire.ros_data import stamp_of
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.private import PrivateNode


class Sighting(NamedTuple):
    """A result: whose it is, when it came by the monotonic clock, and the age of its frame."""

    robot: str
    time: float
    age: float


class Throughput(NamedTuple):
    """The results a second of all robots together, and their mean age."""

    rate: float
    age: float


def throughput(sightings: Iterable[Sighting], start: float, end: float) -> Throughput:
    ages = [each.age for each in sightings if start <= each.time < end]
    return Throughput(len(ages) / (end - start), statistics.fmean(ages) if ages else 0.0)


class Cameras:
    """Each robot's camera is off until it is given a rate. `latest` is the last result of any."""

    def __init__(
        self,
        robots: Iterable[str],
        frames: Iterator[Image] | None = None,
        result_type: Any = PointStamped,
        domain: int | None = None,
    ) -> None:
        self.sightings: list[Sighting] = []
        self.latest: Any = None
        self._private = private = PrivateNode("cameras", domain=domain)
        self._frames = frames or itertools.repeat(frame())
        self._publishers = {}
        self._runs: dict[str, object] = {}
        for robot in robots:
            images, found = (names.robot_topic("/{robot}/" + x, robot) for x in ("image", "found"))
            self._publishers[robot] = private.node.create_publisher(
                Image, images, qos.USER_TOPICS["sensor"]
            )
            hear = functools.partial(self._hear, robot)
            private.spinner.subscribe(result_type, found, hear, qos.USER_TOPICS["reliable"])

    def set_rate(self, robot: str, rate: float, delay: float = 0.0) -> None:
        """A rate of 0 stops the camera."""
        loop = self._private.loop
        run = self._runs[robot] = object()

        def take(due: float) -> None:
            if self._runs[robot] is run:
                due = max(due + 1 / rate, loop.now())
                loop.later(due - loop.now(), lambda: take(due))
                image = next(self._frames)
                image.header.stamp.sec, image.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
                self._publishers[robot].publish(image)

        if rate:
            loop.later(delay, lambda: take(loop.now()))

    def close(self) -> None:
        self._private.close()

    def _hear(self, robot: str, found: Any) -> None:
        self.latest, age = found, (time.time_ns() - stamp_of(found)) / 1e9
        self.sightings.append(Sighting(robot, time.monotonic(), age))
