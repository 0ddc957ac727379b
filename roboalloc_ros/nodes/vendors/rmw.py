"""Which middleware ROS uses in this process."""

from __future__ import annotations

import os

_ZENOH = "rmw_zenoh"
_NOT_APART = (
    "a topic node or an action cannot be hosted on Zenoh, which does not keep a ROS domain to one "
    "computer, so that copies would hear each other's messages; use Fast DDS or Cyclone DDS"
)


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
    return not name().startswith(_ZENOH)


def why_not_apart(middleware: str = "") -> str:
    """Empty if a domain can be kept to this computer. By default, the environment tells."""
    chosen = middleware or os.environ.get("RMW_IMPLEMENTATION", "")
    return _NOT_APART if chosen.startswith(_ZENOH) else ""
