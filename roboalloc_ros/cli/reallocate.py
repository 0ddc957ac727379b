"""roboalloc reallocate"""

from __future__ import annotations

import argparse
import dataclasses
import json
from typing import Any

from roboalloc_ros.cli.live import add_fleet_arguments, connect, seconds
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.views.fleet_tables import map_table
from roboalloc_ros.views.text import console, plain


class _RobotPins(argparse.Action):
    """Adds the pins of one `--route` to those of `--pin`."""

    def __call__(self, _: Any, arguments: Any, values: Any, option: str | None = None) -> None:
        robot, *words = values
        if not (robot and words):
            raise argparse.ArgumentError(self, f"got only '{robot}'; write ROBOT ALG=HOST")
        try:
            pins = [Pin.of_robot(robot, each.algorithm, each.host) for each in map(_pin, words)]
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None
        arguments.pin = [*arguments.pin, *pins]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser)
    parser.add_argument("--objective", choices=OBJECTIVES, default="", help="it stays in force")
    parser.add_argument(
        "--pin",
        type=_pin,
        nargs="+",
        action="extend",
        default=[],
        metavar="ALG=HOST",
        help="keep an algorithm on a host; ALG= frees it",
    )
    parser.add_argument(
        "--route",
        nargs="+",
        action=_RobotPins,
        dest="pin",
        metavar=("ROBOT", "ALG=HOST"),
        help="the same for one robot, over any pin for all; give it once for each such robot",
    )
    parser.add_argument("--clear-pins", action="store_true", help="first drop the pins in force")
    parser.add_argument("--dry-run", action="store_true", help="show the plan, and change nothing")
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="for the solver")
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")


def run(arguments: argparse.Namespace) -> int:
    order = Order(
        arguments.objective,
        tuple(arguments.pin),
        arguments.clear_pins,
        arguments.dry_run,
        arguments.time_limit or 0.0,
    )
    with connect(arguments) as remote:
        verdict = remote.reallocate(order, arguments.timeout)
    if arguments.json:
        print(json.dumps(dataclasses.asdict(verdict)))
    if not verdict.success:
        raise FleetError(plain(verdict.message))
    if not arguments.json:
        console().print(map_table(verdict.map), plain(verdict.message), sep="\n")
    return 0


def _pin(text: str) -> Pin:
    algorithm, equals, host = text.partition("=")
    if not (algorithm and equals):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form ALG=HOST")
    return Pin(algorithm, host)
