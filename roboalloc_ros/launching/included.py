"""What a launch file takes from one that includes it, with which it shares all arguments."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from roboalloc_ros.fleet.base import names
from roboalloc_ros.launching.processes import Process, processes, settings_from

Values = Mapping[str, Any]

FLEET_ARGUMENTS = (
    ("namespace", names.DEFAULT_NAMESPACE, "The fleet's namespace, unless fleet_namespace is set."),
    ("fleet_namespace", "", "For a file that includes this one, and has a namespace of its own."),
)
PARAMS_ARGUMENTS = (
    ("params_file", "", "A ROS parameter file, for what no argument sets."),
    ("fleet_params_file", "", "In place of params_file, which fleet_namespace sets aside."),
)
# Where launch_ros keeps what PushRosNamespace and SetRemap have set.
_PUSHED, _REMAPPINGS = "ros_namespace", "ros_remaps"


def fleet_namespace(values: Values) -> str:
    given = values["fleet_namespace"] or values["namespace"].strip("/")
    return names.namespace(given or names.DEFAULT_NAMESPACE)


def doubt_about_namespace(values: Values) -> str:
    """`namespace` may have been meant for the robot; there is no telling."""
    fleet = fleet_namespace(values)
    if values["fleet_namespace"] or fleet == names.DEFAULT_NAMESPACE:
        return ""
    return (
        f"joining the fleet in {fleet}, as the argument 'namespace' says. If that is the robot's "
        f"own namespace, pass fleet_namespace:={names.DEFAULT_NAMESPACE}"
    )


def role_processes(role: str, values: Values) -> list[Process]:
    chosen = dict(values)
    if pushed := values.get(_PUSHED, "").strip("/"):
        chosen["robot_namespace"] = values.get("robot_namespace") or f"/{pushed}"
    shared_file = "" if values["fleet_namespace"] else values["params_file"]
    remappings = values.get(_REMAPPINGS, ()) if role == "machine" else ()
    file = values["fleet_params_file"] or shared_file
    return processes([settings_from(role, chosen)], fleet_namespace(values), file, remappings)
