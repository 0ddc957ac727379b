"""roboalloc demo"""

from __future__ import annotations

import argparse
import importlib.util
import json

from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.base.folders import choose_temporary_folder
from roboalloc_ros.launching.supervisor import interrupt_on_termination
from roboalloc_ros.model.validation import check_name
from roboalloc_ros.nodes.support import require_ros
from roboalloc_ros.views.text import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--requests", type=int, default=12, metavar="N", help="how many to serve (default: 12)"
    )
    parser.add_argument(
        "--fail", metavar="MACHINE", help="kill this machine mid-run, in place of worsening a link"
    )
    parser.add_argument("--photos", default="", metavar="FOLDER", help="your own face photos")
    parser.add_argument("--json", action="store_true", help="print JSON, and the story on stderr")


def run(arguments: argparse.Namespace) -> int:
    if arguments.requests < 1:
        raise ProblemError(f"{arguments.requests} is too few; give 1 or more", ("--requests",))
    require_ros()
    choose_temporary_folder()
    if not importlib.util.find_spec("PIL"):
        raise FleetError('the demo needs Pillow and scikit-image: pip install ".[demo]"')
    from roboalloc_ros.examples.faces import demo, fleet, photos

    if arguments.fail is not None:
        check_name(
            arguments.fail, [each.machine for each in fleet.MACHINES], "machine", ("--fail",)
        )
    album = photos.album(arguments.photos)
    interrupt_on_termination()
    out = console(stderr=arguments.json)
    outcome = demo.run_demo(album, arguments.photos, arguments.requests, arguments.fail, out)
    if arguments.json:
        print(json.dumps(outcome))
    return 0 if outcome["answered"] == outcome["requests"] else 1
