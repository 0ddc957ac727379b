"""roboalloc pareto: the best trade-offs between response time and robot memory."""

from __future__ import annotations

import argparse

from roboalloc_ros.cli import planning
from roboalloc_ros.model.file import load
from roboalloc_ros.solver import pareto
from roboalloc_ros.views.plan_tables import front_view
from roboalloc_ros.views.text import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser, objective=False)
    planning.add_time_limit(parser, default=30)


def run(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file)
    spinner = console(stderr=True).status("tracing the front; Ctrl-C stops here")
    with planning.watching("time") as watch, spinner:
        front = pareto(problem, arguments.time_limit, should_stop=watch.should_stop)
    planning.show(arguments.json, front.to_json(), front_view(front))
    return 0 if front.points else 1
