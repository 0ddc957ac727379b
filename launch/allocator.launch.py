"""Start the allocator. A fleet needs one, on any machine."""

from launch import LaunchDescription
from roboalloc_ros.launching.descriptions import describe_role


def generate_launch_description() -> LaunchDescription:
    return describe_role("allocator")
