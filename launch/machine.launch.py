"""Start this machine's agent and executor."""

from launch import LaunchDescription
from roboalloc_ros.launching.descriptions import describe_role


def generate_launch_description() -> LaunchDescription:
    return describe_role("machine")
