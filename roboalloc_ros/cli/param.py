"""roboalloc param"""

import argparse

from roboalloc_ros.cli.live import add_change_arguments, change
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.wire.operations import GetParam, SetParam
from roboalloc_ros.model.file.params import read_value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("set", "get"))
    parser.add_argument("algorithm")
    parser.add_argument("name", nargs="?", default="", help="one of its 'tunable' list")
    parser.add_argument("value", nargs="?", help="as in the problem file, such as 0.5 or '[1, 2]'")
    parser.add_argument("--robot", default="", help="for this robot alone")
    add_change_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    names = arguments.algorithm, arguments.name
    if (arguments.value is None) == (arguments.action == "set"):
        raise ProblemError("write param set ALGORITHM NAME VALUE, or param get ALGORITHM [NAME]")
    if arguments.value is None:
        return change(GetParam(*names, arguments.robot), arguments)
    read_value(arguments.value)
    return change(SetParam(*names, arguments.value, arguments.robot), arguments)
