"""roboalloc tap"""

import argparse
import contextlib
import time

from roboalloc_ros.cli.live import add_fleet_arguments, connect, operate
from roboalloc_ros.fleet.wire.directives import LEASE_SECONDS
from roboalloc_ros.fleet.wire.operations import TapTopic
from roboalloc_ros.views.text import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("algorithm")
    parser.add_argument("topic", help="as the node names it")
    parser.add_argument("--robot", required=True, help="whose frames to show it for")
    add_fleet_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    request, told = TapTopic(arguments.algorithm, arguments.topic, arguments.robot), ""
    with connect(arguments) as remote, contextlib.suppress(KeyboardInterrupt):
        while True:
            source, found = operate(remote, request, arguments)
            words = f"{remote.namespace}/{found['topic']} is shown until Ctrl-C; {source}"
            if words != told:
                print(plain(told := words), flush=True)
            time.sleep(LEASE_SECONDS / 5)
    return 0
