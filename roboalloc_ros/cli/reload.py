"""roboalloc reload"""

import argparse

from roboalloc_ros.cli.live import add_change_arguments, change
from roboalloc_ros.fleet.wire.operations import Reload


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_change_arguments(parser)
    parser.add_argument(
        "--robot",
        "--robots",
        nargs="+",
        action="extend",
        default=[],
        metavar="ROBOT",
        help="only these take it for now; a later reload takes it to all",
    )


def run(arguments: argparse.Namespace) -> int:
    return change(Reload(tuple(arguments.robot)), arguments)
