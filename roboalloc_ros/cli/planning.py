"""What the planning verbs share: their options, progress on a long solve, and Ctrl-C."""

from __future__ import annotations

import argparse
import json
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import RenderableType

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import parse_seconds
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.solver import Progress
from roboalloc_ros.views import text
from roboalloc_ros.views.plan_tables import format_gap, format_value

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 5.0


def add_file_arguments(parser: argparse.ArgumentParser, objective: bool = True) -> None:
    parser.add_argument("file", help="the problem file")
    if objective:
        parser.add_argument("--objective", choices=OBJECTIVES, help="default: the file's own")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_time_limit(parser: argparse.ArgumentParser, default: float | None = None) -> None:
    ending = "run to a proof" if default is None else f"{default:g}"
    parser.add_argument(
        "--time-limit",
        type=seconds,
        default=default,
        metavar="SECONDS",
        help=f"stop then with the best so far, as Ctrl-C does (default: {ending})",
    )


def add_plan_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--all-on", metavar="MACHINE", help="one host for everything: a machine, or 'requester'"
    )
    parser.add_argument(
        "--assign",
        nargs="+",
        action="extend",
        default=[],
        metavar="ALG=HOST",
        help="hosts one by one; these override --all-on and the file's 'plan'",
    )
    parser.add_argument(
        "--order", nargs="+", metavar="ALG", help="the order in which machines with 'slots' start"
    )
    parser.add_argument(
        "--route",
        nargs="+",
        action="append",
        default=[],
        metavar=("ROBOT", "ALG=HOST"),
        help="with queueing, hosts for one robot; give it once for each such robot",
    )


def given_plan(problem: Problem, arguments: argparse.Namespace) -> Evaluation:
    """The file's plan, with the changes that the options make, scored."""
    changes = placements(arguments.assign, "--assign")
    if arguments.all_on is not None:
        changes = dict.fromkeys(problem.algorithms, arguments.all_on) | changes
    routes = {
        robot: {name: host for name, host in route.items() if name not in changes}
        for robot, route in (problem.routes or {}).items()
        if robot in problem.robots
    }
    for robot, *words in arguments.route:
        if not words:
            raise ProblemError(f"--route got only '{robot}'; write ROBOT ALG=HOST")
        routes[robot] = routes.get(robot, {}) | placements(words, "--route")
    if not (plan := {**(problem.plan or {}), **changes}):
        raise ProblemError("there is no plan to score; give --all-on MACHINE or --assign ALG=HOST")
    staffing = None if changes or arguments.route else problem.staffing
    return evaluate(
        problem,
        plan,
        arguments.order,
        objective=arguments.objective,
        routes=routes,
        staffing=staffing,
    )


def seconds(word: str) -> float:
    """An option's time, bare or with a unit."""
    try:
        value = parse_seconds(word)
    except ProblemError as error:
        raise argparse.ArgumentTypeError(error.cause) from None
    if not value >= 0:
        raise argparse.ArgumentTypeError(f"{word} is negative; give 0 seconds or more")
    return value


def placements(words: Iterable[str], option: str) -> dict[str, str]:
    """Words of the form ALG=HOST."""
    hosts: dict[str, str] = {}
    for word in words:
        name, _, host = word.rpartition("=")
        if not (name and host):
            raise ProblemError(f"{option} got '{word}'; write ALG=HOST, such as match=fog")
        if hosts.setdefault(name, host) != host:
            raise ProblemError(f"{option} gives '{name}' two hosts; keep one")
    return hosts


def show(as_json: bool, fields: Mapping[str, Any], view: Iterable[RenderableType]) -> None:
    if as_json:
        print(json.dumps(fields, indent=2, allow_nan=False))
        return
    console = text.console()
    for part in view:
        console.print(part)


class SolveMonitor:
    """Shows a solve's progress, and turns Ctrl-C into a request to stop.

    Progress goes to standard error: one line on a terminal, or an occasional one in a log.
    """

    def __init__(self, objective: str) -> None:
        self.interrupted = False
        self._objective = objective
        self._console = text.console(stderr=True)
        self._status = self._console.status("")
        self._next_line = _SECONDS_BETWEEN_LOG_LINES

    def should_stop(self) -> bool:
        return self.interrupted

    def progress(self, now: Progress) -> None:
        best, bound = (format_value(self._objective, each) for each in (now.value, now.bound))
        found = "no plan yet" if best == "-" else f"best {best}, gap {format_gap(now.gap)}"
        line = f"{now.seconds:.0f} s: {found}, bound {bound}, {now.nodes} nodes; Ctrl-C stops here"
        if self._console.is_terminal and now.seconds >= _QUIET_SECONDS:
            self._status.update(line)
            self._status.start()
        elif now.seconds >= self._next_line:
            self._next_line += _SECONDS_BETWEEN_LOG_LINES
            self._console.print(line)

    def interrupt(self, *_: object) -> None:
        """The first Ctrl-C ends the search in good order; a second ends the program."""
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def close(self) -> None:
        self._status.stop()


@contextmanager
def watching(objective: str) -> Iterator[SolveMonitor]:
    watch = SolveMonitor(objective)
    handles_signals = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, watch.interrupt) if handles_signals else None
    try:
        yield watch
    finally:
        watch.close()
        if previous is not None:
            signal.signal(signal.SIGINT, previous)
