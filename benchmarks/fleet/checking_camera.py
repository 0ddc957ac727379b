"""An ordinary camera node that knows the right result of each frame, and prints its verdicts."""

from __future__ import annotations

import itertools
import random
import sys
import time

import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage, Image

from benchmarks.fleet import workload
from roboalloc_ros.examples.camera.spinning import run_quietly

_FRAME_BYTES = 20_000


def _frame(robot: str, number: int) -> Image:
    image = Image()
    image.header.stamp.sec = number
    image.data.frombytes(random.Random(f"{robot} {number}").randbytes(_FRAME_BYTES))
    return image


def main(robot: str, rate: str, limit: str) -> None:
    """The detector is silent on a frame whose first byte is `limit` or more."""
    node, numbers = rclpy.create_node("camera", namespace=robot), itertools.count(1)
    images = node.create_publisher(Image, "image", qos_profile_sensor_data)

    def judge(result: CompressedImage) -> None:
        small = workload.thin_out(_frame(robot, number := result.header.stamp.sec))
        right = workload.caption(small.data, small.data[0] if small.data[0] < int(limit) else None)
        print("result", time.monotonic(), number, int(result.format == right), flush=True)

    node.create_timer(1 / float(rate), lambda: images.publish(_frame(robot, next(numbers))))
    node.create_subscription(CompressedImage, "found", judge, 100)
    rclpy.spin(node)


if __name__ == "__main__":
    run_quietly(lambda: main(*sys.argv[1:]))
