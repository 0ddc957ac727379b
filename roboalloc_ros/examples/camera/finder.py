"""An ordinary service node, as a team would have it already. It knows nothing of any fleet."""

from __future__ import annotations

from typing import Any

import numpy as np
import rclpy
from roboalloc.srv import ExampleFindSpot


def find_spot(request: Any, response: Any) -> Any:
    image = np.frombuffer(request.pixels, np.uint8).reshape(request.height, request.width)
    rows, columns = np.nonzero(image >= request.threshold)
    response.found = len(rows) > 0
    if response.found:
        response.x = float(2 * columns.mean() / (request.width - 1) - 1)
        response.y = float(2 * rows.mean() / (request.height - 1) - 1)
    return response


def main() -> None:
    rclpy.init()
    try:
        node = rclpy.create_node("spot_finder")
        node.create_service(ExampleFindSpot, "find_spot", find_spot)
        while rclpy.ok():
            rclpy.spin_once(node, timeout_sec=0.2)
    except KeyboardInterrupt:
        pass
    except Exception:
        # A signal shuts ROS down at any moment, and whichever call is under way then fails.
        if rclpy.ok():
            raise


if __name__ == "__main__":
    main()
