"""What the launch files are made of. Only they import this, since it needs ROS's `launch`."""

from __future__ import annotations

import dataclasses
import signal
from collections.abc import Callable, Iterable
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction, OpaqueFunction

import launch
from launch import LaunchDescription
from roboalloc_ros.fleet.base import names
from roboalloc_ros.launching import included
from roboalloc_ros.launching.included import Values
from roboalloc_ros.launching.processes import ROLES, Process

# A machine ends by itself once its nodes have had their `stop_timeout`. As in the systemd unit.
_PATIENCE_SECONDS = 120

Argument = tuple[str, str | None, str]
"""A name, a default and a description."""


def scoped(
    arguments: Iterable[Argument], start: Callable[[Values], list[Any]]
) -> LaunchDescription:
    """In a group, so that the defaults do not replace those of a file that includes this one."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (*arguments, *included.FLEET_ARGUMENTS)
    ]

    def actions(context: Any) -> list[Any]:
        if doubt := included.doubt_about_namespace(context.launch_configurations):
            launch.logging.get_logger("roboalloc").warning(doubt)
        return start(context.launch_configurations)

    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=actions)])])


def describe(
    arguments: Iterable[Argument],
    make: Callable[[Values], list[Process]],
    environment: Callable[[Values], dict[str, str]] = lambda values: {},
) -> LaunchDescription:
    def start(values: Values) -> list[ExecuteProcess]:
        patience = values.get("sigterm_timeout", str(_PATIENCE_SECONDS))
        return [_execution(process, environment(values), patience) for process in make(values)]

    return scoped(arguments, start)


def describe_role(role: str) -> LaunchDescription:
    settings = [
        (f.name, None if f.name == "problem" else str(f.default), f.metadata["description"])
        for f in dataclasses.fields(ROLES[role])
    ]
    arguments = [*settings, *included.PARAMS_ARGUMENTS]
    return describe(arguments, lambda values: included.role_processes(role, values))


def _execution(process: Process, environment: dict[str, str], patience: str) -> ExecuteProcess:
    """`respawn` would also start again, for ever, a process whose problem file is wrong."""

    def again_if_frozen(event: Any, context: Any) -> list[ExecuteProcess]:
        is_frozen = event.returncode == -signal.SIGALRM and not context.is_shutdown
        return [_execution(process, environment, patience)] if is_frozen else []

    return ExecuteProcess(
        cmd=list(process.command),
        name=names.token(process.label),
        output="screen",
        additional_env=environment,
        sigterm_timeout=patience,
        on_exit=again_if_frozen,
    )
