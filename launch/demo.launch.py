"""Start the demo's fleet on this machine, with emulated speeds, and keep requests flowing."""

from launch import LaunchDescription
from roboalloc_ros.examples.faces import fleet
from roboalloc_ros.launching.descriptions import describe
from roboalloc_ros.launching.included import fleet_namespace


def generate_launch_description() -> LaunchDescription:
    return describe(
        [("photos", "", "A folder of face photos. Empty: those that scikit-image ships.")],
        make=lambda values: fleet.standing_demo(fleet_namespace(values)),
        environment=lambda values: fleet.environment(values["photos"]),
    )
