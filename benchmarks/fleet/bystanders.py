"""A robot's other ROS processes, as discovery sees them: this many participants that do nothing."""

from __future__ import annotations

import signal
import sys

import rclpy

READY = "the bystanders are up"


def main(count: int) -> None:
    nodes = []
    for number in range(count):
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        nodes.append(rclpy.create_node(f"bystander{number}", context=context))
    print(READY, flush=True)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pause()


if __name__ == "__main__":
    main(int(sys.argv[1]))
