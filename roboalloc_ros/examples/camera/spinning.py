"""What the example's nodes share: running until they are stopped, with no traceback."""

from __future__ import annotations

from collections.abc import Callable

import rclpy
from rclpy.node import Node


def run_quietly(work: Callable[[], None]) -> None:
    rclpy.init()
    try:
        work()
    except KeyboardInterrupt:
        pass
    except Exception:
        # A signal shuts ROS down at any moment, and whichever call is under way then fails.
        if rclpy.ok():
            raise


def spin(node: Node) -> None:
    while rclpy.ok():
        rclpy.spin_once(node, timeout_sec=0.2)
