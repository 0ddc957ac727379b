"""roboalloc check"""

from __future__ import annotations

import argparse
import re
from pathlib import Path

from roboalloc_ros.cli.progress import showing_progress
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.identity import identify, machine_name
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.host.inspection import inspect
from roboalloc_ros.fleet.robot.topics.declared import (
    all_paired,
    doubt_about_sync,
    doubts_about_names,
    sources_of,
)
from roboalloc_ros.model.file import digest, load_with_warnings
from roboalloc_ros.model.file.encoding import read_text
from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.rules.live_rules import STATE_ADVICE
from roboalloc_ros.model.validation import check_name
from roboalloc_ros.nodes.support import ROS_STAGE
from roboalloc_ros.nodes.vendors import rmw
from roboalloc_ros.views.planned_tasks import shows_tasks, task_descriptions
from roboalloc_ros.views.text import cell, console

_NAMES_CODE = re.compile(r"""^[^#\n]*\b(run|service|node|action)["']?\s*:""", re.MULTILINE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the problem file")
    parser.add_argument("--machine", help="try only what may run on this machine of the file")


def run(arguments: argparse.Namespace) -> int:
    out = console()
    with showing_progress(f"reading {arguments.file}"):
        problem, warnings = _load(arguments.file)
        verdict = f"{arguments.file} is valid; its digest is {digest(problem)}."
    out.print(cell(verdict))
    for warning in warnings:
        out.print(cell(f"warning: {warning}", "yellow"), soft_wrap=True)
    names = [name for name, each in problem.runnables.items() if each.names_code]
    if not names:
        out.print("It names no code, so it is for planning only.")
    if names or shows_tasks(problem):
        for line in task_descriptions(problem, is_live=bool(names)):
            out.print(cell(line), soft_wrap=True)
    if arguments.machine:
        check_name(arguments.machine, problem.machines, "machine", ("--machine",))
        names = list(
            filter(identify(problem, MachineSettings(machine=arguments.machine)).may_run, names)
        )
    for doubt in filter(None, (doubt_about_sync(problem), *doubts_about_names(problem))):
        out.print(cell(f"{doubt}.", "yellow"))
    faults = 0
    for name, found, is_class in inspect(problem, names, ROS_STAGE):
        fault = _refusal(problem.runnables[name]) or found
        out.print(cell(f"{name}: {fault or 'ok'}", "red" if fault else "green"))
        if problem.runnables[name].may_mix_robots(is_class):
            why = f"{name} names no 'state', so robots may share one copy of it; {STATE_ADVICE}."
            out.print(cell(why, "yellow"))
        faults += bool(fault)
    if names and not faults:
        for name in problem.machines:
            machine_name(MachineSettings(machine=name))
        _check_topics(problem, arguments.machine)
    return 2 if faults else 0


def _refusal(algorithm: Algorithm) -> str:
    """A service needs no domain of its own."""
    return rmw.why_not_apart() if algorithm.node or algorithm.action else ""


def _check_topics(problem: Problem, machine: str | None) -> None:
    """As each robot will when it starts. One that the file does not list needs all results."""
    for name in [machine] if machine else problem.robots or ["robot"]:
        sources_of(me := identify(problem, MachineSettings(machine=name)))
        all_paired(me)


def _load(path: Path) -> tuple[Problem, list[str]]:
    """A file that names no code at all is held to the rules of planning."""
    try:
        return load_with_warnings(path, live=True, strict=True)
    except ProblemError as error:
        if not error.place or _NAMES_CODE.search(read_text(path)):
            raise
    return load_with_warnings(path, strict=True)
