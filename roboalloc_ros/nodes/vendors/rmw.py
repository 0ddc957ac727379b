"""Which middleware ROS uses in this process."""

from __future__ import annotations


def name() -> str:
    """Asking loads the middleware's libraries."""
    from rclpy.utilities import get_rmw_implementation_identifier

    return str(get_rmw_implementation_identifier())


def is_fast_dds() -> bool:
    return name().startswith("rmw_fastrtps")


def is_cyclone() -> bool:
    return name().startswith("rmw_cyclonedds")


def resends() -> bool:
    """Whether a reliable topic loses nothing. Zenoh drops what meets congestion on its way."""
    return not name().startswith("rmw_zenoh")
