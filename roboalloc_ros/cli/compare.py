"""roboalloc compare: the exact plan beside the baselines, all scored by one model."""

from __future__ import annotations

import argparse

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.job import planning_job
from roboalloc_ros.solver import compare
from roboalloc_ros.views.plan_tables import comparison_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser)
    planning.add_time_limit(parser, default=30)


def run(arguments: argparse.Namespace) -> int:
    with planning_job(arguments.time_limit, arguments.json) as job:
        problem = job.load(arguments.file)
        objective = arguments.objective or problem.objective
        with job.stoppable("scoring the baselines"):
            results = compare(
                problem,
                objective=objective,
                time_limit=job.time_left(),
                progress=job.progress_for(objective),
                should_stop=job.should_stop,
            )
        fields = {"objective": objective, "methods": {r.method: r.to_json() for r in results}}
        job.show(fields, comparison_view(results))
    return 0 if results[0].feasible else 1
