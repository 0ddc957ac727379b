"""A VGA camera as a process, which times the detector's results and prints its figures.

Given the detector's parameters, it starts that beside itself. Otherwise a fleet is to serve it.
"""

from __future__ import annotations

import array
import contextlib
import json
import random
import statistics
import sys
import time
from typing import Any

import rclpy
from geometry_msgs.msg import Point
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from benchmarks.fleet.hosting import DETECTOR
from benchmarks.fleet.rig import PATIENCE, ROBOT
from roboalloc_ros.fleet.base import heap
from roboalloc_ros.nodes.hosting.guest import Guest

_WIDTH, _HEIGHT = 640, 480
_LONE_FRAMES, _PAUSE_SECONDS, _LOST_SECONDS = 60, 0.03, 0.5


class Filming:
    """Publishes frames on `image`, and keeps what comes on `found`, each with its time."""

    def __init__(self, node: Node) -> None:
        pixels = array.array("B", random.Random(0).randbytes(3 * _WIDTH * _HEIGHT))
        self._image = Image(width=_WIDTH, height=_HEIGHT, encoding="bgr8", data=pixels)
        self._found: list[tuple[float, Any]] = []
        self._node = node
        self._images = node.create_publisher(Image, "image", qos_profile_sensor_data)
        node.create_subscription(
            Point, "found", lambda point: self._found.append((time.monotonic(), point)), 10
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def figures(self, rate: float, seconds: float) -> dict[str, float]:
        deadline = time.monotonic() + PATIENCE
        while self._lone_frame() is None:
            assert time.monotonic() < deadline, "no result comes"
        self._frames_a_second(rate, seconds / 3)
        served = self._frames_a_second(rate, seconds)
        self._listen(time.monotonic() + _LOST_SECONDS)
        delays = filter(None, (self._lone_frame() for _ in range(_LONE_FRAMES)))
        return {"frames_a_second": served, "seconds": statistics.median(delays)}

    def _lone_frame(self) -> float | None:
        self._listen(time.monotonic() + _PAUSE_SECONDS)
        self._found.clear()
        began = time.monotonic()
        self._send(0)
        while not self._found and time.monotonic() < began + _LOST_SECONDS:
            self._executor.spin_once(_LOST_SECONDS)
        return self._found[0][0] - began if self._found else None

    def _frames_a_second(self, rate: float, seconds: float) -> float:
        self._found.clear()
        began, first_bytes = time.monotonic(), random.Random(1)
        for number in range(round(rate * seconds)):
            self._listen(began + number / rate)
            self._send(first_bytes.randrange(256))
        (start, first), (end, last) = self._found[0], self._found[-1]
        return (last.y - first.y) / (end - start)

    def _send(self, first_byte: int) -> None:
        self._image.data[0] = first_byte
        self._image.header.stamp = self._node.get_clock().now().to_msg()
        self._images.publish(self._image)

    def _listen(self, until: float) -> None:
        while (left := until - time.monotonic()) > 0:
            self._executor.spin_once(left)


def main(rate: str, seconds: str, params: str = "") -> None:
    with contextlib.ExitStack() as stack:
        if params:
            heap.reuse_in_children()  # as for a hosted node
            guest = stack.enter_context(contextlib.closing(Guest()))
            guest.start(DETECTOR, json.loads(params))
        else:
            rclpy.init()
        node = rclpy.create_node("camera", namespace="" if params else ROBOT)
        print(json.dumps(Filming(node).figures(float(rate), float(seconds))))


if __name__ == "__main__":
    main(*sys.argv[1:])
