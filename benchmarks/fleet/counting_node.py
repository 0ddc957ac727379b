"""Code that answers each message with how many it has seen: as a node, and as a class."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from roboalloc_ros.examples.camera.spinning import run_quietly


class Tally:
    """Its state is its count, and `size` bytes of noise, which no coding shrinks."""

    def __init__(self, size: int = 0) -> None:
        self._count, self._noise = 0, os.urandom(size)

    def __call__(self, message: Any) -> dict[str, Any]:
        self._count += 1
        return {"header": message.header, "point": {"x": float(self._count)}}

    def get_state(self) -> bytes:
        return self._count.to_bytes(8, "big") + self._noise

    def set_state(self, state: bytes) -> None:
        self._count, self._noise = int.from_bytes(state[:8], "big"), state[8:]


def main(size: str = "0", file: str = "") -> None:
    """It reads its state from `file` as it starts, and writes it as it ends."""
    import rclpy
    from geometry_msgs.msg import PointStamped
    from sensor_msgs.msg import Imu, LaserScan

    node, tally = rclpy.create_node("tally"), Tally(int(size))
    if file and Path(file).exists():
        tally.set_state(Path(file).read_bytes())
    publisher = node.create_publisher(PointStamped, "streamed", 10)

    def answer(message: Any) -> None:
        result = PointStamped(header=message.header)
        result.point.x = tally(message)["point"]["x"]
        publisher.publish(result)

    for kind, topic in ((Imu, "imu"), (LaserScan, "scan")):
        node.create_subscription(kind, topic, answer, 10)
    try:
        rclpy.spin(node)
    finally:
        if file:
            Path(file).write_bytes(tally.get_state())


if __name__ == "__main__":
    run_quietly(lambda: main(*(word for word in sys.argv[1:3] if not word.startswith("-"))))
