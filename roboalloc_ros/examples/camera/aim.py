"""The Python stage: from a spot in the image to a point in front of the camera."""

from __future__ import annotations

import math
from typing import Any


class Aim:
    """Turns a spot in the image into a point at a fixed distance from the camera."""

    def __init__(self, field_of_view: float, distance: float = 1.0) -> None:
        self._distance = distance
        self._half_width = distance * math.tan(math.radians(field_of_view) / 2)

    def __call__(self, spot: Any) -> dict[str, Any] | None:
        """The fields of a geometry_msgs/PointStamped. None publishes nothing."""
        if not spot.found:
            return None
        x, y = spot.x * self._half_width, spot.y * self._half_width
        return {"point": {"x": x, "y": y, "z": self._distance}}
