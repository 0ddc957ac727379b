"""roboalloc logs"""

import argparse
import json
import sys
import time
from collections.abc import Mapping
from typing import Any

from roboalloc_ros.cli.live import add_fleet_arguments, connect, operate
from roboalloc_ros.fleet.wire.operations import Logs
from roboalloc_ros.views.past import time_of_day
from roboalloc_ros.views.text import plain

_POLL_SECONDS = 0.5  # as often as machines report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("algorithm")
    parser.add_argument("-f", "--follow", action="store_true", help="go on until Ctrl-C")
    add_fleet_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print each line as JSON")


def run(arguments: argparse.Namespace) -> int:
    after = ""
    with connect(arguments) as remote:
        while not after or arguments.follow:
            warning, found = operate(remote, Logs(arguments.algorithm, after), arguments)
            if not after and (warning or not found["lines"]):
                why = warning or f"{arguments.algorithm} has printed nothing"
                print(f"roboalloc: {plain(why)}", file=sys.stderr)
            for line in found["lines"]:
                print(json.dumps(line) if arguments.json else _text(line), flush=True)
            after = found["after"]
            time.sleep(_POLL_SECONDS * arguments.follow)
    return 0


def _text(line: Mapping[str, Any]) -> str:
    whose = f" for {line['robot']}" if line["robot"] not in ("", line["machine"]) else ""
    return plain(
        f"{time_of_day(line['time'])} {line['machine']}{whose}: {line['text'].expandtabs()}"
    )
