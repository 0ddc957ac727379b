"""What the verbs that talk to a live fleet share."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.names import DEFAULT_NAMESPACE
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import parse_seconds
from roboalloc_ros.nodes.support import require_ros

if TYPE_CHECKING:
    from roboalloc_ros.nodes.remote import Remote


def seconds(text: str) -> float:
    """An argparse type: a positive time, such as `2` or `500ms`."""
    try:
        value = parse_seconds(text)
    except ProblemError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a time above 0")
    return value


def add_namespace_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace",
        default=DEFAULT_NAMESPACE,
        help="the fleet's namespace (default: %(default)s)",
    )


def add_fleet_arguments(parser: argparse.ArgumentParser, timeout: float = 10.0) -> None:
    add_namespace_argument(parser)
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=timeout,
        metavar="SECONDS",
        help="how long to look for the fleet (default: %(default)g)",
    )


def connect(arguments: argparse.Namespace) -> Remote:
    require_ros()
    from roboalloc_ros.nodes.remote import Remote

    return Remote(arguments.namespace)


def fetch_problem(arguments: argparse.Namespace) -> Problem:
    """The latest figures, with the map in force as the `plan`."""
    with connect(arguments) as remote:
        return loads(remote.snapshot(False, arguments.timeout))
