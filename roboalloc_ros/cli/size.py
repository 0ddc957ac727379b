"""roboalloc size: the least robot memory with which every robot is answered in time."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from rich.console import RenderableType

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.job import planning_job
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver import Result, size
from roboalloc_ros.views.plan_tables import result_view
from roboalloc_ros.views.text import cell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser, objective=False)
    parser.add_argument(
        "--response-time",
        type=planning.seconds,
        required=True,
        metavar="SECONDS",
        help="the longest that any task of any robot may wait, such as 0.25 or 250ms",
    )
    planning.add_time_limit(parser)


def run(arguments: argparse.Namespace) -> int:
    wait = arguments.response_time
    with planning_job(arguments.time_limit, arguments.json) as job:
        problem = job.load(arguments.file)
        with job.stoppable("searching"):
            result = size(
                problem,
                wait,
                time_limit=job.time_left(),
                progress=job.progress_for("memory"),
                should_stop=job.should_stop,
            )
        job.show({**result.to_json(), "response_time": wait}, _view(problem, result, wait))
    return 0 if result.feasible else 1


def _view(problem: Problem, result: Result, response_time: float) -> Iterator[RenderableType]:
    yield from result_view(problem, result)
    if result.feasible:
        memory, wait = format_bytes(result.memory), format_seconds(response_time)
        yield cell(f"Robots with {memory} each get their answers within {wait}.", "bold")
