"""The Python stage: from a spot in the image to a point in front of the camera."""

from __future__ import annotations

import math
from typing import Any


class Aim:
    """Turns a spot in the image into a point at a fixed distance from the camera."""

    def __init__(self, field_of_view: float, distance: float = 1.0) -> None:
        self._view = field_of_view, distance

    def __call__(self, spot: Any) -> dict[str, Any] | None:
        """For the response of the service."""
        return _in_front(spot, *self._view) if spot.found else None


def aim_at(spot: Any, field_of_view: float, distance: float = 1.0) -> dict[str, Any] | None:
    """For the message of the topic node, which is None if that saw no spot."""
    return None if spot is None else _in_front(spot.point, field_of_view, distance)


def _in_front(spot: Any, field_of_view: float, distance: float) -> dict[str, Any]:
    """The fields of a geometry_msgs/PointStamped."""
    half_width = distance * math.tan(math.radians(field_of_view) / 2)
    return {"point": {"x": spot.x * half_width, "y": spot.y * half_width, "z": distance}}
