"""roboalloc profile: measure this machine on a recording, or merge the files of several."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Iterable
from pathlib import Path

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.progress import showing_progress
from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.base.identity import Identity, identify, machine_name
from roboalloc_ros.fleet.base.names import token
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.recordings.bag import Bag
from roboalloc_ros.fleet.recordings.measured_file import measured_file
from roboalloc_ros.fleet.recordings.merging import check_mergeable, merged
from roboalloc_ros.fleet.recordings.player import PlaySettings, play
from roboalloc_ros.model.file import dumps, load, load_with_warnings
from roboalloc_ros.model.guesses import guess_note, guesses_in
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.nodes.support import ROS_STAGE, require_ros
from roboalloc_ros.views.output_files import check_writable, write_whole
from roboalloc_ros.views.playthrough import playthrough_view, playthrough_warnings
from roboalloc_ros.views.text import cell, console

_SECONDS = 10.0  # hundreds of a camera's frames, and minutes at most for a slow model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the problem file, or one that this has written")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--bag", type=Path, help="a recording: its folder, or one of its files")
    source.add_argument(
        "--merge", type=Path, nargs="+", metavar="FILE", help="the files of other machines"
    )
    parser.add_argument("--machine", default="", help="this machine's name (default: its hostname)")
    parser.add_argument("--tier", default="", help="robot, fog or cloud, unless the file says")
    parser.add_argument("--type", default="", help="a word for this kind of machine")
    parser.add_argument(
        "--seconds",
        type=planning.seconds,
        default=_SECONDS,
        help=f"play as many frames as come in this time (default: {_SECONDS:g})",
    )
    parser.add_argument(
        "--remap",
        nargs="+",
        action="extend",
        default=[],
        metavar="TOPIC:=RECORDED",
        help="the bag's name for a topic of the file",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="where to write (default: beside the file)"
    )
    parser.add_argument("--force", action="store_true", help="replace that if it exists")


def run(arguments: argparse.Namespace) -> int:
    problem, warnings = load_with_warnings(arguments.file, live=True)
    _warn(warnings)
    return _merge(problem, arguments) if arguments.merge else _measure(problem, arguments)


def _measure(problem: Problem, arguments: argparse.Namespace) -> int:
    me = _this_machine(problem, arguments)
    target, remaps = _target(arguments, token(me.name)), _remaps(arguments.remap)
    require_ros()
    from roboalloc_ros.nodes.base.conversions import message_in

    with showing_progress(f"reading {arguments.bag}") as line:
        bag = Bag(arguments.bag)
        settings = PlaySettings(
            arguments.seconds, message_in, ROS_STAGE, remaps, lambda x: setattr(line, "doing", x)
        )
        found = play(me, bag, settings)
    console().print(*playthrough_view(found), sep="\n")
    _warn(f"{each}; what can be read was used" for each in bag.faults)
    _warn(playthrough_warnings(found))
    if not any(each.runs for each in found.algorithms.values()):
        raise FleetError(f"nothing was measured on {me.name}, so no file was written")
    _write(measured_file(problem, found), target)
    return 0 if found.is_whole else 1


def _merge(problem: Problem, arguments: argparse.Namespace) -> int:
    if arguments.machine or arguments.tier or arguments.type or arguments.remap:
        raise ProblemError(
            "--merge measures nothing; leave out --machine, --tier, --type and --remap"
        )
    target = _target(arguments, "merged")
    files = {str(arguments.file): problem, **{str(x): load(x, live=True) for x in arguments.merge}}
    check_mergeable(files)
    _write(merged(list(files.values())), target)
    return 0


def _this_machine(problem: Problem, arguments: argparse.Namespace) -> Identity:
    settings = MachineSettings(machine=arguments.machine, tier=arguments.tier, type=arguments.type)
    if not arguments.tier and (name := machine_name(settings)) not in problem.machines:
        raise ProblemError(f"the file has no machine {name}; add --tier fog, cloud or robot")
    return identify(problem, settings)


def _target(arguments: argparse.Namespace, word: str) -> Path:
    target: Path = arguments.output or arguments.file.with_suffix(f".{word}.yaml")
    if target.is_file() and not arguments.force:
        raise ProblemError(f"{target} exists; choose another name with --output, or pass --force")
    check_writable(target)
    return target


def _remaps(words: Iterable[str]) -> dict[str, str]:
    parts = [word.partition(":=") for word in words]
    if odd := next(("".join(each) for each in parts if not all(each)), ""):
        raise ProblemError(
            f"'{odd}' is not TOPIC:=RECORDED, such as image:=/cam0/image", ("--remap",)
        )
    return {topic: recorded for topic, _, recorded in parts}


def _write(problem: Problem, target: Path) -> None:
    write_whole(target, dumps(problem).encode())
    try:
        problem.check_plannable()
    except ProblemError as error:
        words = f"Wrote {target}. It cannot be planned until more is measured and merged: {error}"
    else:
        _warn(filter(None, [guess_note(guesses_in(problem))]))
        words = (
            f"Wrote {target}. Try: roboalloc simulate {shlex.quote(str(target))} --deadline 200ms"
        )
    console().print(cell(words), soft_wrap=True)


def _warn(warnings: Iterable[str]) -> None:
    for each in warnings:
        console(stderr=True).print(cell(f"warning: {each}", "yellow"), soft_wrap=True)
