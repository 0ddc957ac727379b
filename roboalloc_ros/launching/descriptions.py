"""What the launch files are made of. Only they import this, since it needs ROS's `launch`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction

from launch import LaunchDescription
from roboalloc_ros.fleet.base import names
from roboalloc_ros.launching.processes import ROLES, Process, processes, settings_from

Values = Mapping[str, str]


def describe(
    arguments: Iterable[tuple[str, str | None, str]],
    make: Callable[[Values], list[Process]],
    environment: Callable[[Values], dict[str, str]] = lambda values: {},
) -> LaunchDescription:
    """`arguments` are name, default and description."""
    namespace = ("namespace", names.DEFAULT_NAMESPACE, "The fleet's namespace.")
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (*arguments, namespace)
    ]

    def start(context: Any) -> list[ExecuteProcess]:
        values = context.launch_configurations
        return [
            ExecuteProcess(
                cmd=list(process.command),
                name=names.token(process.label),
                output="screen",
                additional_env=environment(values),
            )
            for process in make(values)
        ]

    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def describe_role(role: str) -> LaunchDescription:
    arguments = [
        (f.name, None if f.name == "problem" else str(f.default), f.metadata["description"])
        for f in dataclasses.fields(ROLES[role])
    ]
    arguments.append(("params_file", "", "A ROS parameter file, for what no argument sets."))

    def make(values: Values) -> list[Process]:
        return processes([settings_from(role, values)], values["namespace"], values["params_file"])

    return describe(arguments, make)
