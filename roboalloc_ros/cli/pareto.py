"""roboalloc pareto: the best trade-offs between response time and robot memory."""

from __future__ import annotations

import argparse

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.job import planning_job
from roboalloc_ros.solver import pareto
from roboalloc_ros.views.plan_tables import front_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser, objective=False)
    planning.add_time_limit(parser, default=30)


def run(arguments: argparse.Namespace) -> int:
    with planning_job(arguments.time_limit, arguments.json) as job:
        problem = job.load(arguments.file)
        with job.stoppable("seeking the ends of the front"):
            front = pareto(
                problem,
                job.time_left(),
                progress=lambda found: job.doing(f"{found} points so far; Ctrl-C stops here"),
                should_stop=job.should_stop,
            )
        job.show(front.to_json(), front_view(front))
    return 0 if front.points else 1
