"""roboalloc solve: the best plan for a problem file, or a baseline's."""

from __future__ import annotations

import argparse
import sys

from roboalloc_ros.cli import planning
from roboalloc_ros.model.file import load
from roboalloc_ros.solver import LOAD_BASELINES, METHODS, solve
from roboalloc_ros.views.plan_tables import result_view
from roboalloc_ros.views.text import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser)
    planning.add_time_limit(parser)
    parser.add_argument(
        "--method",
        choices=(*METHODS, *LOAD_BASELINES),
        default="exact",
        help="the exact search (default) or a baseline",
    )
    parser.add_argument(
        "--pin",
        nargs="+",
        action="extend",
        default=[],
        metavar="ALG=HOST",
        help="hold an algorithm to a host",
    )
    parser.add_argument("--report", metavar="OUT.html", help="also write a page that explains it")


def run(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file)
    with planning.watching(arguments.objective or problem.objective) as watch:
        result = solve(
            problem,
            objective=arguments.objective,
            method=arguments.method,
            time_limit=arguments.time_limit,
            pins=planning.placements(arguments.pin, "--pin"),
            progress=watch.progress,
            should_stop=watch.should_stop,
        )
    planning.show(arguments.json, result.to_json(), result_view(problem, result))
    if arguments.report:
        from roboalloc_ros.views.report import write_report

        write_report(problem, result, arguments.report)
        print(f"wrote {plain(arguments.report)}", file=sys.stderr)
    return 0 if result.feasible else 1
