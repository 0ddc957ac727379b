"""Nodes that are there only for their own topics and calls."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter


def on_wall_time() -> list[Parameter]:
    """A launch file may set use_sim_time for all. Each node would then take every /clock."""
    return [Parameter("use_sim_time", value=False)]


def bare() -> dict[str, Any]:
    """None of the standard services, which every peer would have to discover."""
    return {
        "start_parameter_services": False,
        "enable_rosout": False,
        "parameter_overrides": [
            Parameter("start_type_description_service", value=False),
            *on_wall_time(),
        ],
    }


def named_node(name: str, namespace: str, **options: Any) -> Node:
    """Its own rules come before any `__ns` or `__node` that was given for the process."""
    rules = ["--ros-args", "-r", f"__ns:={namespace}", "-r", f"__node:={name}"]
    return Node(name, cli_args=rules, **options)
