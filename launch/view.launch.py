"""Show a running fleet in RViz."""

from pathlib import Path

from ament_index_python import get_package_prefix
from launch.actions import ExecuteProcess, Shutdown

from launch import LaunchDescription
from roboalloc_ros.launching.descriptions import scoped
from roboalloc_ros.launching.included import Values, fleet_namespace
from roboalloc_ros.launching.view_topics import view_topics
from roboalloc_ros.views.markers.scene import FRAME

_SHIPPED = Path(__file__).resolve().parents[1] / "config" / "roboalloc.rviz"


def generate_launch_description() -> LaunchDescription:
    return scoped([("rviz_config", str(_SHIPPED), "An RViz configuration file.")], _viewer)


def _viewer(values: Values) -> list[ExecuteProcess]:
    rules = ["--ros-args"]
    for old, new in view_topics(fleet_namespace(values)).items():
        rules += ["-r", f"{old}:={new}"]
    rviz = [_program("rviz2", "rviz2"), "-d", values["rviz_config"]]
    frame = [_program("tf2_ros", "static_transform_publisher"), "--frame-id", FRAME]
    return [
        ExecuteProcess(cmd=[*frame, "--child-frame-id", f"{FRAME}_picture", *rules]),
        ExecuteProcess(cmd=[*rviz, *rules], output="screen", on_exit=Shutdown()),
    ]


def _program(package: str, name: str) -> str:
    return str(Path(get_package_prefix(package), "lib", package, name))
