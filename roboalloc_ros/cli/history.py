"""roboalloc history"""

import argparse
import contextlib
import datetime
import json
import math
import re
import sys

from roboalloc_ros.cli.live import add_fleet_arguments, connect, operate
from roboalloc_ros.fleet.wire.operations import History
from roboalloc_ros.views.output_files import check_writable
from roboalloc_ros.views.past import history_view
from roboalloc_ros.views.text import plain, rendered

_UNITS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}
_SPAN = re.compile(r"([0-9.]+) ?(s|m|min|h|d|w|(?:second|minute|hour|day|week)s?)")
_TIME = re.compile(r"[0-9]{1,2}(:[0-9]{2}){1,2}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robot", nargs="?", default="", help="default: all")
    parser.add_argument(
        "--since",
        type=_seconds_since,
        default="1h",
        metavar="T",
        help="such as 10min, 2h, 14d, 09:30 or '2027-01-31 09:30' (default: %(default)s)",
    )
    parser.add_argument("--report", metavar="OUT.html", help="write a page with plots over time")
    add_fleet_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    if arguments.report:
        check_writable(arguments.report)
    with connect(arguments) as remote:
        warning, history = operate(remote, History(arguments.robot, arguments.since), arguments)
    if warning:
        print(f"roboalloc: warning: {plain(warning)}", file=sys.stderr)
    if arguments.report:
        from roboalloc_ros.views.report.over_time import write_history  # matplotlib is slow to load

        write_history(history, arguments.report)
    print(json.dumps(history) if arguments.json else rendered(history_view(history)).rstrip())
    return 0


def _seconds_since(text: str) -> float:
    """Of a span, or of a time of this computer's day, which may be yesterday's."""
    now, seconds = datetime.datetime.now(), 0.0
    with contextlib.suppress(ValueError, TypeError):
        if span := _SPAN.fullmatch(text.strip()):
            seconds = float(span[1]) * _UNITS[span[2][0]]
        elif _TIME.fullmatch(text.strip()):
            at = datetime.datetime.combine(
                now, datetime.time.fromisoformat(re.sub(r"^(?=.:)", "0", text.strip()))
            )
            seconds = (now - at).total_seconds() % _UNITS["d"]
        else:
            seconds = now.timestamp() - datetime.datetime.fromisoformat(text.strip()).timestamp()
    if not 0 < seconds < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is no time in the past; write 2h or 09:30")
    return min(seconds, _UNITS["w"] * 52)
