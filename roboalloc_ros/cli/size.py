"""roboalloc size: the least robot memory with which every robot is answered in time."""

from __future__ import annotations

import argparse

from roboalloc_ros.cli import planning
from roboalloc_ros.model.file import load
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver import size
from roboalloc_ros.views.plan_tables import result_view
from roboalloc_ros.views.text import cell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser, objective=False)
    parser.add_argument(
        "--response-time",
        type=planning.seconds,
        required=True,
        metavar="SECONDS",
        help="the longest that any robot may wait, such as 0.25 or 250ms",
    )
    planning.add_time_limit(parser)


def run(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file)
    with planning.watching("memory") as watch:
        result = size(
            problem,
            arguments.response_time,
            time_limit=arguments.time_limit,
            progress=watch.progress,
            should_stop=watch.should_stop,
        )
    view = list(result_view(problem, result))
    if result.feasible:
        memory, wait = format_bytes(result.memory), format_seconds(arguments.response_time)
        view.append(cell(f"Robots with {memory} each get their answers within {wait}.", "bold"))
    fields = {**result.to_json(), "response_time": arguments.response_time}
    planning.show(arguments.json, fields, view)
    return 0 if result.feasible else 1
