"""Options for a node that is there only for its own topics and calls."""

from __future__ import annotations

from typing import Any

from rclpy.parameter import Parameter


def bare() -> dict[str, Any]:
    """None of the standard services, which every peer would have to discover."""
    return {
        "start_parameter_services": False,
        "enable_rosout": False,
        "parameter_overrides": [Parameter("start_type_description_service", value=False)],
    }
