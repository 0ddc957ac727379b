"""Show a running fleet in RViz."""

from pathlib import Path

from ament_index_python import get_package_prefix
from launch.actions import ExecuteProcess, Shutdown

from launch import LaunchDescription
from roboalloc_ros.fleet.base import names
from roboalloc_ros.launching.descriptions import scoped
from roboalloc_ros.launching.included import Values, fleet_namespace
from roboalloc_ros.views.markers.scene import FRAME

_SHIPPED = Path(__file__).resolve().parents[1] / "config" / "roboalloc.rviz"


def generate_launch_description() -> LaunchDescription:
    return scoped([("rviz_config", str(_SHIPPED), "An RViz configuration file.")], _viewer)


def _viewer(values: Values) -> list[ExecuteProcess]:
    namespace = fleet_namespace(values)
    # The fixed frame lives on TF topics of its own: it joins no robot's tree, and RViz does not
    # pull the robots' transforms over the network.
    rules = ["--ros-args", "-r", f"{names.DEFAULT_NAMESPACE}/markers:={namespace}/markers"]
    for topic in ("/tf", "/tf_static"):
        rules += ["-r", f"{topic}:={namespace}/view{topic}"]
    rviz = [_program("rviz2", "rviz2"), "-d", values["rviz_config"]]
    frame = [_program("tf2_ros", "static_transform_publisher"), "--frame-id", FRAME]
    return [
        ExecuteProcess(cmd=[*frame, "--child-frame-id", f"{FRAME}_picture", *rules]),
        ExecuteProcess(cmd=[*rviz, *rules], output="screen", on_exit=Shutdown()),
    ]


def _program(package: str, name: str) -> str:
    return str(Path(get_package_prefix(package), "lib", package, name))
