"""An IMU and a lidar that number their messages. It prints each, and each result."""

from __future__ import annotations

import functools
import itertools
import sys
import time
from collections.abc import Iterator
from typing import Any

import rclpy
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import Imu, LaserScan

from roboalloc_ros.examples.camera.spinning import run_quietly
from roboalloc_ros.fleet.wire.ros_data import stamp_of

_RANGES = [1.0 + index / 997 for index in range(720)]
_DEEP = 1000  # results that waited out a cut come all at once


def main(robot: str, *results: str) -> None:
    """A message's number is its frame_id, after its topic. Stamps are on the monotonic clock."""
    node = rclpy.create_node("sensors", namespace=robot)

    def send(publisher: Any, topic: str, message: Any, numbers: Iterator[int]) -> None:
        message.header.frame_id = f"{topic}:{next(numbers)}"
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.monotonic_ns(), 10**9)
        publisher.publish(message)
        note("sent", message)

    def note(name: str, message: Any) -> None:
        stamp, seen = stamp_of(message) / 1e9, getattr(message, "point", None)
        words = message.header.frame_id.split(":")
        print(name, *words, stamp, time.monotonic(), seen.x if seen else 0, flush=True)

    for topic, message, rate in (("imu", Imu(), 100), ("scan", LaserScan(ranges=_RANGES), 10)):
        publisher = node.create_publisher(type(message), topic, 10)
        sending = publisher, topic, message, itertools.count(1)
        node.create_timer(1 / rate, functools.partial(send, *sending))
    for name in results:
        node.create_subscription(PointStamped, name, functools.partial(note, name), _DEEP)
    rclpy.spin(node)


if __name__ == "__main__":
    run_quietly(lambda: main(*sys.argv[1:]))
