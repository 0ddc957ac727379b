"""roboalloc explain: why each algorithm runs where it does, for a file or the live fleet."""

from __future__ import annotations

import argparse
import time
from typing import Any

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.live import add_fleet_arguments, fetch_problem
from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.file import load
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.solver import solve
from roboalloc_ros.solver.explain import Explanation, explain
from roboalloc_ros.views.explanation import explanation_view, to_json
from roboalloc_ros.views.plan_tables import result_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="a problem file to solve; default: the live plan")
    parser.add_argument("--objective", choices=OBJECTIVES, help="default: the problem's own")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    planning.add_time_limit(parser, default=20)
    add_fleet_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return _explain_live(arguments) if arguments.file is None else _explain_file(arguments)


def _explain_file(arguments: argparse.Namespace) -> int:
    """Half the time limit is for the solve, and all that it leaves for trying other hosts."""
    problem = load(arguments.file)
    objective, limit = arguments.objective or problem.objective, arguments.time_limit
    began = time.monotonic()
    with planning.watching(objective) as watch:
        stop = watch.should_stop
        result = solve(problem, objective=objective, time_limit=limit / 2, should_stop=stop)
        if not result.feasible:
            planning.show(arguments.json, result.to_json(), result_view(problem, result))
            return 1
        left = max(limit - (time.monotonic() - began), 0)
        found = explain(problem, result, time_limit=left, should_stop=stop)
    title = "The proven best plan" if result.status == "optimal" else "The best plan found"
    return _show(problem, found, title, result.to_json(), arguments.json)


def _explain_live(arguments: argparse.Namespace) -> int:
    problem = fetch_problem(arguments)
    if not problem.plan:
        raise FleetError("the fleet has no plan yet; 'roboalloc status' says what it waits for")
    try:
        plan = evaluate(
            problem,
            problem.plan,
            objective=arguments.objective,
            routes=problem.routes,
            staffing=problem.staffing,
        )
    except ProblemError as error:
        raise FleetError(
            f"the live plan no longer fits the fleet ({error}); run 'roboalloc reallocate'"
        ) from None
    with planning.watching(plan.objective) as watch:
        limit = arguments.time_limit
        found = explain(problem, plan, time_limit=limit, should_stop=watch.should_stop)
    return _show(problem, found, "The live plan", plan.to_json(), arguments.json)


def _show(
    problem: Problem, found: Explanation, title: str, fields: dict[str, Any], as_json: bool
) -> int:
    fields = fields | to_json(problem, found) if as_json else fields
    planning.show(as_json, fields, explanation_view(problem, found, title))
    return 0
