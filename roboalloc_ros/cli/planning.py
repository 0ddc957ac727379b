"""The options that the planning verbs share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.parts import Share, Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Routes, joined_shares
from roboalloc_ros.model.units import parse_seconds
from roboalloc_ros.model.validation import OBJECTIVES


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
        help=f"end the command then with the best so far, as Ctrl-C does (default: {ending})",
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
    parser.add_argument(
        "--variant",
        nargs="+",
        action="extend",
        default=[],
        metavar="ALG=VARIANT",
        help="for all robots (default: as in the file, or else the best that its host can run)",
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
    own: dict[str, dict[str, str]] = {}
    for robot, *words in arguments.route:
        if not words:
            raise ProblemError(f"--route got only '{robot}'; write ROBOT ALG=HOST")
        own[robot] = own.get(robot, {}) | placements(words, "--route")
        routes[robot] = routes.get(robot, {}) | own[robot]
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
        shares=_shares_left(problem, changes, own),
        variants=_variants(problem, arguments.variant, changes, own),
    )


def _variants(
    problem: Problem, words: Iterable[str], changes: Mapping[str, str], own: Routes
) -> Variants:
    """An algorithm that an option places has the best that runs there, unless one is given."""
    given, kept = placements(words, "--variant", "VARIANT"), problem.variants or {}
    return {
        robot: {
            n: x for n, x in kept.get(robot, {}).items() if n not in {*changes, *own.get(robot, ())}
        }
        | given
        for robot in problem.robots
    }


def _shares_left(problem: Problem, changes: Mapping[str, str], own: Routes) -> Shares:
    """The file's shares. An algorithm that an option places has that host on all routes."""

    def left(dealt: Iterable[Share], robot: str) -> tuple[Share, ...]:
        hosts = {**changes, **own.get(robot, {})}
        moved = (Share({n: hosts.get(n, h) for n, h in x.route.items()}, x.share) for x in dealt)
        return joined_shares(moved, robot)

    return {
        task: {robot: left(x, robot) for robot, x in robots.items() if robot in problem.robots}
        for task, robots in (problem.shares or {}).items()
    }


def seconds(word: str) -> float:
    """An option's time, bare or with a unit."""
    try:
        value = parse_seconds(word)
    except ProblemError as error:
        raise argparse.ArgumentTypeError(error.cause) from None
    if not value >= 0:
        raise argparse.ArgumentTypeError(f"{word} is negative; give 0 seconds or more")
    return value


def placements(words: Iterable[str], option: str, what: str = "HOST") -> dict[str, str]:
    """Words of the form ALG=HOST."""
    hosts: dict[str, str] = {}
    example = ", such as match=fog" * (what == "HOST")
    for word in words:
        name, _, host = word.rpartition("=")
        if not (name and host):
            raise ProblemError(f"{option} got '{word}'; write ALG={what}{example}")
        if hosts.setdefault(name, host) != host:
            raise ProblemError(f"{option} gives '{name}' two {what.lower()}s; keep one")
    return hosts
