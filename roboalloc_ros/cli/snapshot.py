"""roboalloc snapshot"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from roboalloc_ros.cli.live import add_fleet_arguments, connect
from roboalloc_ros.errors import ProblemError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, help="where to write (default: standard output)"
    )
    add_fleet_arguments(parser)
    parser.add_argument(
        "--latest",
        action="store_true",
        help="fail if no robot is there now, rather than give the figures of the last map",
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(arguments: argparse.Namespace) -> int:
    path = arguments.file
    if path and path.exists() and not arguments.force:
        raise ProblemError(f"{path} exists; choose another name, or pass --force")
    with connect(arguments) as remote:
        text = remote.snapshot(arguments.latest, arguments.timeout)
    if path is None:
        sys.stdout.write(text)
        return 0
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise ProblemError(f"{path} cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Try: roboalloc solve {path}")
    return 0
