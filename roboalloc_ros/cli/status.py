"""roboalloc status"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import time
from typing import TYPE_CHECKING

from rich.live import Live

from roboalloc_ros.cli.live import add_fleet_arguments, connect
from roboalloc_ros.fleet.wire.documents import variants_of
from roboalloc_ros.fleet.wire.status import READY, FleetStatus
from roboalloc_ros.views.fleet_tables import status_view
from roboalloc_ros.views.fleet_tasks import freshness_json, tasks_json
from roboalloc_ros.views.text import console

if TYPE_CHECKING:
    from roboalloc_ros.nodes.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fleet_arguments(parser)
    parser.add_argument("--watch", action="store_true", help="keep it up to date until Ctrl-C")
    parser.add_argument(
        "--wait",
        action="store_true",
        help="wait, up to the timeout, until all machines are ready and follow one map",
    )
    parser.add_argument(
        "--all",
        action="store_true",
        help="give each task of each robot a row, with its response times and counts",
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON; with --watch, a line a second"
    )


def run(arguments: argparse.Namespace) -> int:
    with connect(arguments) as remote:
        fleet = remote.status(arguments.timeout, lambda now: not arguments.wait or is_formed(now))
        # These come on topics of their own, and may be a moment behind.
        remote.load_of(fleet)
        remote.document_of(fleet)
        if not arguments.watch:
            _print(remote, fleet, 0.0, arguments)
            return 0
        with contextlib.suppress(KeyboardInterrupt):
            _watch(remote, arguments)
    return 0


def is_formed(fleet: FleetStatus) -> bool:
    planned = {each.robot for each in fleet.map.predictions}
    return bool(planned) and all(
        row.state == READY
        and row.epoch == fleet.map.epoch
        and (row.tier != "robot" or row.name in planned)
        for row in fleet.machines
    )


def _print(remote: Remote, fleet: FleetStatus, age: float, arguments: argparse.Namespace) -> None:
    if arguments.json:
        document = remote.document
        more = {
            "routes": fleet.map.routes,
            "load": dataclasses.asdict(remote.load),
            "age_seconds": age,
            **freshness_json(document),
            "hosts": [dataclasses.asdict(each) for each in document.hosts],
            "variants": variants_of(document),
            "gpus": {x.machine: list(map(dataclasses.asdict, x.gpus)) for x in document.gpus},
            "time_seconds": document.time_seconds,
            "guesses": document.guesses,
            "revision": document.revision,
            "canary": document.canary,
            "drained": document.drained,
        }
        tasks = tasks_json(document)
        print(json.dumps({"tasks": tasks, **dataclasses.asdict(fleet), **more}), flush=True)
    else:
        console().print(status_view(fleet, age, None, remote.load, remote.document, arguments.all))


def _watch(remote: Remote, arguments: argparse.Namespace) -> None:
    out = console()
    while arguments.json or not out.is_terminal:
        _print(remote, remote.status(0), remote.age, arguments)
        time.sleep(1.0)
    with Live(console=out, screen=True, auto_refresh=False) as live:
        while True:
            heard = remote.load, remote.document
            view = status_view(remote.status(0), remote.age, out.height, *heard, arguments.all)
            live.update(view, refresh=True)
            time.sleep(0.5)
