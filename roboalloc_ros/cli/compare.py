"""roboalloc compare: the exact plan beside the baselines, all scored by one model."""

from __future__ import annotations

import argparse

from roboalloc_ros.cli import planning
from roboalloc_ros.model.file import load
from roboalloc_ros.solver import compare
from roboalloc_ros.views.plan_tables import comparison_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser)
    planning.add_time_limit(parser, default=30)


def run(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file)
    objective = arguments.objective or problem.objective
    with planning.watching(objective) as watch:
        results = compare(
            problem,
            objective=objective,
            time_limit=arguments.time_limit,
            progress=watch.progress,
            should_stop=watch.should_stop,
        )
    fields = {"objective": objective, "methods": {r.method: r.to_json() for r in results}}
    planning.show(arguments.json, fields, comparison_view(results))
    return 0 if results[0].feasible else 1
