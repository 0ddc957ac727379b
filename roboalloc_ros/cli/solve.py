"""roboalloc solve: the best plan for a problem file, or a baseline's."""

from __future__ import annotations

import argparse
import os

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.job import PlanningJob, planning_job
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.solver import LOAD_BASELINES, METHODS, Result
from roboalloc_ros.views.output_files import check_writable
from roboalloc_ros.views.plan_tables import result_view

_SHARE_BEFORE_A_REPORT = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser)
    planning.add_time_limit(parser)
    parser.add_argument(
        "--method",
        choices=(*METHODS, *LOAD_BASELINES),
        default="exact",
        help="the exact search (default) or a baseline",
    )
    parser.add_argument(
        "--pin",
        nargs="+",
        action="extend",
        default=[],
        metavar="ALG=HOST",
        help="hold an algorithm to a host",
    )
    parser.add_argument("--report", metavar="OUT.html", help="also write a page that explains it")


def run(arguments: argparse.Namespace) -> int:
    pins, report = planning.placements(arguments.pin, "--pin"), arguments.report
    if report:
        _check_report_path(report, arguments.file)
    with planning_job(arguments.time_limit, arguments.json) as job:
        problem = job.load(arguments.file)
        limit = job.time_left(_SHARE_BEFORE_A_REPORT if report else 1)
        result = job.solve(problem, arguments.objective, limit, method=arguments.method, pins=pins)
        job.show(result.to_json(), result_view(problem, result))
        if report:
            _write_report(job, problem, result, report)
    return 0 if result.feasible else 1


def _check_report_path(path: str, problem_file: str) -> None:
    check_writable(path)
    if all(map(os.path.exists, (path, problem_file))) and os.path.samefile(path, problem_file):
        raise ProblemError("--report names the problem file itself; give another path")


def _write_report(job: PlanningJob, problem: Problem, result: Result, path: str) -> None:
    # Its templates take a while to import, and most solves need none.
    from roboalloc_ros.views.report.page import DEFAULT_TIME_LIMIT, write_report

    left = job.time_left()
    with job.stoppable("writing the report"):
        write_report(
            problem,
            result,
            path,
            time_limit=DEFAULT_TIME_LIMIT if left is None else min(left, DEFAULT_TIME_LIMIT),
            doing=lambda part: job.doing(f"the report: {part}; Ctrl-C stops here"),
            should_stop=job.should_stop,
        )
    job.tell(f"wrote {path}")
