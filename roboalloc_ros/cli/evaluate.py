"""roboalloc evaluate: score a plan of the user's own."""

from __future__ import annotations

import argparse
import time

from roboalloc_ros.cli import planning
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.file import load
from roboalloc_ros.views.plan_tables import evaluation_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser)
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


def run(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file)
    plan = dict(problem.plan or {})
    if arguments.all_on is not None:
        plan = dict.fromkeys(problem.algorithms, arguments.all_on)
    plan.update(planning.placements(arguments.assign, "--assign"))
    if not plan:
        raise ProblemError("there is no plan to score; give --all-on MACHINE or --assign ALG=HOST")
    began = time.perf_counter()
    scored = evaluate(problem, plan, arguments.order, objective=arguments.objective)
    fields = {**scored.to_json(), "solve_seconds": time.perf_counter() - began}
    planning.show(arguments.json, fields, evaluation_view(problem, scored))
    return 0 if scored.feasible else 1
