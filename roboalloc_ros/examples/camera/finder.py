"""An ordinary service node, as a team would have it already. It knows nothing of any fleet."""

from __future__ import annotations

from typing import Any

import numpy as np
import rclpy
from roboalloc.srv import ExampleFindSpot

from roboalloc_ros.examples.camera.spinning import run_quietly, spin


def find_spot(request: Any, response: Any) -> Any:
    image = np.frombuffer(request.pixels, np.uint8).reshape(request.height, request.width)
    rows, columns = np.nonzero(image >= request.threshold)
    response.found = len(rows) > 0
    if response.found:
        response.x = float(2 * columns.mean() / (request.width - 1) - 1)
        response.y = float(2 * rows.mean() / (request.height - 1) - 1)
    return response


def main() -> None:
    run_quietly(_serve)


def _serve() -> None:
    node = rclpy.create_node("spot_finder")
    node.create_service(ExampleFindSpot, "find_spot", find_spot)
    spin(node)


if __name__ == "__main__":
    main()
