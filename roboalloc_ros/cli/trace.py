"""roboalloc trace"""

import argparse
import json

from roboalloc_ros.cli.live import add_fleet_arguments, connect, operate
from roboalloc_ros.fleet.wire.operations import Trace
from roboalloc_ros.views.past import trace_view
from roboalloc_ros.views.text import rendered


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robot")
    add_fleet_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    with connect(arguments) as remote:
        _, trace = operate(remote, Trace(arguments.robot), arguments)
    print(json.dumps(trace) if arguments.json else rendered(trace_view(trace)).rstrip())
    return 0
