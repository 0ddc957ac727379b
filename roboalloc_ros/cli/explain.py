"""roboalloc explain: why each algorithm runs where it does, for a file or the live fleet."""

from __future__ import annotations

import argparse

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.job import PlanningJob, planning_job
from roboalloc_ros.cli.live import add_fleet_arguments, fetch_problem
from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.explain import explain
from roboalloc_ros.views.explanation import explanation_view, to_json
from roboalloc_ros.views.plan_tables import result_view

_SHARE_BEFORE_WORDING = 0.9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="a problem file to solve; default: the live plan")
    parser.add_argument("--objective", choices=OBJECTIVES, help="default: the problem's own")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    planning.add_time_limit(parser, default=20)
    add_fleet_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.file is None:
        return _explain_live(arguments)
    with planning_job(arguments.time_limit, arguments.json) as job:
        return _explain_file(job, arguments)


def _explain_file(job: PlanningJob, arguments: argparse.Namespace) -> int:
    """Half the time is for the solve, and all that it leaves for trying other hosts."""
    problem = job.load(arguments.file)
    result = job.solve(problem, arguments.objective, job.time_left(0.5))
    if not result.feasible:
        job.show(result.to_json(), result_view(problem, result))
        return 1
    title = "The proven best plan" if result.status == "optimal" else "The best plan found"
    return _explain_plan(job, problem, result, title, arguments.json)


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
            shares=problem.shares,
            variants=problem.variants,
        )
    except ProblemError as error:
        raise FleetError(
            f"the live plan no longer fits the fleet ({error}); run 'roboalloc reallocate'"
        ) from None
    with planning_job(arguments.time_limit, arguments.json) as job:
        return _explain_plan(job, problem, plan, "The live plan", arguments.json)


def _explain_plan(
    job: PlanningJob, problem: Problem, plan: Result | Evaluation, title: str, as_json: bool
) -> int:
    with job.stoppable("trying other hosts"):
        found = explain(
            problem,
            plan,
            time_limit=job.time_left(_SHARE_BEFORE_WORDING),
            doing=lambda work: job.doing(f"{work}; Ctrl-C stops here"),
            should_stop=job.should_stop,
        )
    job.rests_on(problem, found.guesses)
    fields = plan.to_json() | to_json(problem, found) if as_json else {}
    job.show(fields, explanation_view(problem, found, title))
    return 0
