"""roboalloc rollback"""

import argparse

from roboalloc_ros.cli.live import add_change_arguments, change
from roboalloc_ros.fleet.wire.operations import Rollback


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_change_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return change(Rollback(), arguments)
