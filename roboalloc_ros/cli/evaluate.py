"""roboalloc evaluate: score a plan of the user's own."""

from __future__ import annotations

import argparse
import time

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.job import planning_job
from roboalloc_ros.views.plan_tables import evaluation_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser)
    planning.add_plan_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    with planning_job(None, arguments.json) as job:
        problem = job.load(arguments.file)
        job.doing("scoring the plan")
        began = time.perf_counter()
        scored = planning.given_plan(problem, arguments)
        fields = {**scored.to_json(), "solve_seconds": time.perf_counter() - began}
        job.show(fields, evaluation_view(problem, scored))
    return 0 if scored.feasible else 1
