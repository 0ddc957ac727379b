"""Settings as described node parameters."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.settings import Settings
from roboalloc_ros.fleet.revisions.archive import Archive
from roboalloc_ros.model.problem import Problem

Kind = TypeVar("Kind", bound=Settings)


def declare(node: Node, kind: type[Kind]) -> Kind:
    """Types are dynamic, so that `2` is taken where `2.0` is meant; the settings check them."""
    values = {}
    for field in dataclasses.fields(kind):
        descriptor = ParameterDescriptor(
            description=field.metadata["description"],
            read_only=not field.metadata["changeable"],
            dynamic_typing=True,
        )
        values[field.name] = node.declare_parameter(field.name, field.default, descriptor).value
    return kind(**values)


def as_overrides(settings: Settings) -> list[Parameter]:
    return [Parameter(name, value=value) for name, value in vars(settings).items()]


def follow_changes(node: Node, settings: Kind, apply: Callable[[Kind], None]) -> None:
    names = {field.name for field in dataclasses.fields(settings)}

    def on_set(parameters: list[Any]) -> SetParametersResult:
        nonlocal settings
        try:
            changes = {each.name: each.value for each in parameters if each.name in names}
            settings = dataclasses.replace(settings, **changes)
        except ProblemError as error:
            return SetParametersResult(successful=False, reason=str(error))
        apply(settings)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def load_problem(archive: Archive, is_cautious: bool = False) -> Problem:
    problem, warnings = archive.first_problem(is_cautious)
    for warning in warnings:
        print(f"roboalloc: warning: {warning}", file=sys.stderr)
    return problem
