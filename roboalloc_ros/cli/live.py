"""What the verbs that talk to a live fleet share."""

from __future__ import annotations

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.base.names import DEFAULT_NAMESPACE
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import parse_seconds
from roboalloc_ros.nodes.support import require_ros
from roboalloc_ros.views.text import plain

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


def operate(remote: Remote, request: object, arguments: argparse.Namespace) -> tuple[str, Any]:
    """The words and the content of its result. Raises FleetError if it has failed."""
    result = remote.operate(request, arguments.timeout)
    if not result.success:
        raise FleetError(plain(result.message))
    return result.message, json.loads(result.content)


def add_change_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")


def change(request: object, arguments: argparse.Namespace) -> int:
    """For a verb that waits for its outcome, and then says it."""
    with connect(arguments) as remote:
        result = remote.operate(request, arguments.timeout)
    if arguments.json:
        print(json.dumps({**vars(result), "content": json.loads(result.content)}))
    if not result.success:
        raise FleetError(plain(result.message))
    if not arguments.json:
        print(*map(plain, result.message.split("\n")), sep="\n")
    return 0
