"""A robot without hardware: it publishes images of a moving spot, and prints its targets."""

from __future__ import annotations

import argparse
import itertools
import sys
import time
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PointStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from roboalloc_ros.examples.camera.spinning import run_quietly
from roboalloc_ros.fleet.base.names import token

SIDE = 201
_PATIENCE_SECONDS = 30.0


def frame(number: int) -> Image:
    """The spot lies in the middle row, and crosses the image as the numbers rise."""
    pixels = np.full((SIDE, SIDE), 40, np.uint8)
    column = 10 + number % (SIDE - 20)
    pixels[SIDE // 2 - 2 : SIDE // 2 + 3, column - 2 : column + 3] = 255
    image = Image(height=SIDE, width=SIDE, step=SIDE, encoding="mono8", data=pixels.tobytes())
    image.header.frame_id = "camera"
    return image


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robot", help="the robot's name")
    parser.add_argument("--targets", type=int, default=sys.maxsize, help="stop after this many")
    arguments = parser.parse_args()
    run_quietly(lambda: _film(arguments.robot, arguments.targets))


def _film(robot: str, wanted: int) -> None:
    node = rclpy.create_node("camera", namespace=token(robot))
    images = node.create_publisher(Image, "image", qos_profile_sensor_data)
    numbers, heard = itertools.count(), time.monotonic()

    def take_picture() -> None:
        image = frame(next(numbers))
        image.header.stamp = node.get_clock().now().to_msg()
        images.publish(image)

    def show(target: Any) -> None:
        nonlocal wanted, heard
        wanted, heard = wanted - 1, time.monotonic()
        print(f"target at x = {target.point.x:+.2f} m in {target.header.frame_id}", flush=True)

    node.create_timer(0.05, take_picture)
    node.create_subscription(PointStamped, "target", show, 10)
    while wanted > 0:
        rclpy.spin_once(node, timeout_sec=0.2)
        if time.monotonic() - heard > _PATIENCE_SECONDS:
            sys.exit("no target comes; run roboalloc doctor")


if __name__ == "__main__":
    main()
