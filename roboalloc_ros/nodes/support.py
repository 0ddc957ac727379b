"""Say what is missing, where ROS or roboalloc's messages cannot be imported."""

from __future__ import annotations

import importlib

from roboalloc_ros.errors import FleetError

ROS_STAGE = "roboalloc_ros.nodes.hosting.stages:make_ros_stage"
"""Named, not imported: only a worker that hosts a node loads ROS."""


def require_ros() -> None:
    needs = {
        "rclpy": 'source your ROS 2 installation, or on x86-64 Linux run: pip install ".[ros]"',
        "roboalloc.srv": "build them with colcon and source the workspace, or install a C++ "
        'compiler and run again: pip install ".[ros]"',
    }
    for module, remedy in needs.items():
        try:
            importlib.import_module(module)
        except ImportError as error:
            what = "ROS 2" if module == "rclpy" else "roboalloc's messages"
            raise FleetError(f"a live fleet needs {what} ({error}); {remedy}") from None
