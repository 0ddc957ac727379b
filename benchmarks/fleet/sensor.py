"""One sensor as a process. It prints the stamp of each message, and of each result with its age."""

from __future__ import annotations

import functools
import random
import sys
import time
from typing import Any

import rclpy
from geometry_msgs.msg import PointStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from roboalloc_ros.examples.camera.spinning import run_quietly
from roboalloc_ros.fleet.wire.ros_data import stamp_of


def main(robot: str, topic: str, rate: str, size: str, *results: str) -> None:
    """Its bytes are noise, which no coding shrinks. Its stamps are on the monotonic clock."""
    node, message = rclpy.create_node(topic, namespace=robot), Image()
    message.data.frombytes(random.Random(0).randbytes(int(size)))
    publisher = node.create_publisher(Image, topic, qos_profile_sensor_data)

    def send() -> None:
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(time.monotonic_ns(), 10**9)
        publisher.publish(message)
        print(topic, stamp_of(message) / 1e9, 0, flush=True)

    def note(name: str, result: Any) -> None:
        stamp = stamp_of(result) / 1e9
        print(name, stamp, time.monotonic() - stamp, flush=True)

    node.create_timer(1 / float(rate), send)
    for name in results:
        node.create_subscription(PointStamped, name, functools.partial(note, name), 10)
    rclpy.spin(node)


if __name__ == "__main__":
    run_quietly(lambda: main(*sys.argv[1:]))
