"""roboalloc up"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import os
import time

from roboalloc_ros.cli.live import add_namespace_argument
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.domains import local_only
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings
from roboalloc_ros.fleet.workers.stop_times import worker_seconds
from roboalloc_ros.launching.processes import ROLES, Process, processes, settings_from
from roboalloc_ros.launching.supervisor import Supervisor, interrupt_on_termination
from roboalloc_ros.model.file import load
from roboalloc_ros.nodes.support import require_ros

_SUMMARIES = {
    "machine": "this machine's agent and executor",
    "allocator": "the allocator",
    "all": "the allocator and every machine of the file, all on this computer",
    "demo": "the demo's fleet, with emulated speeds, until Ctrl-C",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(dest="what", metavar="WHAT", required=True)
    for what, summary in _SUMMARIES.items():
        choice = choices.add_parser(what, help=summary, description=f"Start {summary}.")
        add_namespace_argument(choice)
        if what == "demo":
            choice.add_argument(
                "--photos", default="", metavar="FOLDER", help="your own face photos"
            )
        else:
            choice.add_argument("problem", metavar="FILE", help="the problem file")
        if what in ROLES:
            _add_settings(choice, what)


def run(arguments: argparse.Namespace) -> int:
    require_ros()
    if arguments.what in ROLES:
        settings = settings_from(arguments.what, vars(arguments))
        (process,) = processes([settings], arguments.namespace, arguments.params_file)
        os.execv(process.command[0], process.command)
    os.environ.update(local_only())
    started = _demo(arguments) if arguments.what == "demo" else _all(arguments)
    supervisor = Supervisor(worker_seconds=_worker_seconds(arguments))
    interrupt_on_termination()
    with contextlib.suppress(KeyboardInterrupt), supervisor:
        supervisor.start(started)
        # Killing a machine by hand, to watch the failover, must not end the others.
        while not any((process.poll() or 0) > 0 for process in supervisor.running.values()):
            time.sleep(0.2)
        supervisor.check()
    return 0


def _add_settings(parser: argparse.ArgumentParser, role: str) -> None:
    parser.add_argument("--params-file", default="", metavar="FILE", help="a ROS parameter file")
    for field in dataclasses.fields(ROLES[role]):
        if field.name != "problem":
            default = f" Default: {field.default}." if field.default != "" else ""
            parser.add_argument(
                f"--{field.name.replace('_', '-')}",
                default=field.default,
                metavar="VALUE",
                help=field.metadata["description"] + default,
            )


def _worker_seconds(arguments: argparse.Namespace) -> float:
    if arguments.what == "demo":
        return 0.0
    algorithms = load(arguments.problem, live=True).algorithms.values()
    return max(map(worker_seconds, algorithms), default=0.0)


def _all(arguments: argparse.Namespace) -> list[Process]:
    path = arguments.problem
    machines = [MachineSettings(path, machine=name) for name in load(path, live=True).machines]
    if not machines:
        raise ProblemError(
            "there is none to start; list them, each with its tier", ("machines",), path
        )
    allocator, *others = processes([AllocatorSettings(path), *machines], arguments.namespace)
    return [dataclasses.replace(allocator, label="the allocator"), *others]


def _demo(arguments: argparse.Namespace) -> list[Process]:
    from roboalloc_ros.examples.faces import fleet, photos

    photos.album(arguments.photos)
    os.environ.update(fleet.environment(arguments.photos))
    return fleet.standing_demo(arguments.namespace)
