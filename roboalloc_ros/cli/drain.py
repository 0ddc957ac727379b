"""roboalloc drain"""

import argparse

from roboalloc_ros.cli.live import add_change_arguments, change
from roboalloc_ros.fleet.wire.operations import Drain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("machine")
    parser.add_argument("--undo", action="store_true", help="let it have work again")
    add_change_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return change(Drain(arguments.machine, arguments.undo), arguments)
