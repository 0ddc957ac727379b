"""roboalloc simulate: play a plan event by event, or find how many robots the servers carry."""

from __future__ import annotations

import argparse
import dataclasses

from roboalloc_ros.cli import planning
from roboalloc_ros.cli.job import PlanningJob, planning_job
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import Evaluation
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.simulation.capacity import (
    SOLVE_SECONDS,
    capacity,
    with_only_variants,
    with_servers,
)
from roboalloc_ros.simulation.summary import Simulation, check_settings, simulate
from roboalloc_ros.solver import Result
from roboalloc_ros.views.load_tables import capacity_view, simulation_view
from roboalloc_ros.views.load_words import robots_text
from roboalloc_ros.views.plan_tables import result_view
from roboalloc_ros.views.text import cell

_PLAN_SECONDS = 2.0
_SHARE_FOR_THE_PLAN = 0.3
_SHARE_FOR_EACH_FLEET = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    planning.add_file_arguments(parser)
    planning.add_plan_arguments(parser)
    parser.add_argument("--solve", action="store_true", help="play the best plan, not the file's")
    parser.add_argument(
        "--seconds", type=planning.seconds, help="how long to play (default: until it is steady)"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the random draws (default: 0)")
    parser.add_argument(
        "--capacity", action="store_true", help="find how many such robots the servers can carry"
    )
    parser.add_argument(
        "--deadline",
        type=planning.seconds,
        metavar="SECONDS",
        help="as --capacity, with this limit on the 95th percentile of the most urgent task",
    )
    parser.add_argument(
        "--server",
        nargs="+",
        action="extend",
        metavar="MACHINE",
        help="with --capacity or --deadline, use only these servers",
    )
    parser.add_argument(
        "--time-limit",
        type=planning.seconds,
        metavar="SECONDS",
        help="end the command then with the figures so far, as Ctrl-C does (default: none, with "
        f"{_PLAN_SECONDS:g} s for the plan, or {SOLVE_SECONDS:g} s for each plan of --capacity)",
    )


def run(arguments: argparse.Namespace) -> int:
    is_given = arguments.all_on is not None or arguments.assign or arguments.route
    wants_capacity = arguments.capacity or arguments.deadline is not None
    is_given = is_given or (arguments.variant and not wants_capacity)
    if is_given and (wants_capacity or arguments.solve):
        raise ProblemError("--solve and --capacity make their own plans; leave out the hosts")
    if arguments.server and not wants_capacity:
        raise ProblemError("--server goes with --capacity or --deadline; add one of them")
    check_settings(arguments.seconds, arguments.seed)
    with planning_job(arguments.time_limit, arguments.json) as job:
        problem = job.load(arguments.file)
        if wants_capacity:
            return _find_capacity(job, problem, arguments)
        if is_given or (problem.plan and not arguments.solve):
            job.doing("scoring the plan")
            loaded = dataclasses.replace(problem, queueing=True)
            plan = planning.given_plan(loaded, arguments)
            return _play(job, loaded, plan, "This plays the plan that was given.", arguments)
        return _solve_and_play(job, problem, arguments)


def _solve_and_play(job: PlanningJob, problem: Problem, arguments: argparse.Namespace) -> int:
    limit = job.time_left(_SHARE_FOR_THE_PLAN)
    result = job.solve(problem, arguments.objective, _PLAN_SECONDS if limit is None else limit)
    if not result.assignment:
        job.show(result.to_json(), result_view(problem, result))
        return 1
    origin = "This plays the best plan that was found."
    if not problem.is_under_load:
        origin += " It is for one request at a time; add 'queueing: true' to plan for load."
    return _play(job, problem, result, origin, arguments)


def _play(
    job: PlanningJob,
    problem: Problem,
    plan: Result | Evaluation,
    origin: str,
    arguments: argparse.Namespace,
) -> int:
    with job.stoppable("setting up the simulation"):
        played = simulate(
            problem,
            plan,
            seconds=arguments.seconds,
            seed=arguments.seed,
            time_limit=job.time_left(),
            progress=lambda share: job.doing(f"played {share:.0%}; Ctrl-C stops here"),
            should_stop=job.should_stop,
        )
    job.show(played.to_json(), [*simulation_view(problem, played), cell(origin, "dim")])
    if not played.predicted.feasible:
        return 1
    if fault := _why_nothing_shows(played):
        job.tell(f"roboalloc: {fault}")
    return 1 if fault else 0


def _why_nothing_shows(played: Simulation) -> str:
    """Empty if any request has ended."""
    if any(x.answers or x.expired for robots in played.tasks.values() for x in robots.values()):
        return ""
    if played.stopped_early:
        return "it stopped before any request was answered; raise --time-limit"
    took = format_seconds(played.seconds)
    return f"no request was answered in the {took} that were played; raise --seconds"


def _find_capacity(job: PlanningJob, problem: Problem, arguments: argparse.Namespace) -> int:
    limit = job.time_left(_SHARE_FOR_EACH_FLEET)
    if arguments.variant:
        chosen = planning.placements(arguments.variant, "--variant", "VARIANT")
        problem = with_only_variants(problem, chosen)
    with job.stoppable("searching"):
        found = capacity(
            with_servers(problem, arguments.server) if arguments.server else problem,
            arguments.deadline,
            time_limit=SOLVE_SECONDS if limit is None else limit,
            seed=arguments.seed,
            trying=lambda robots: job.doing(f"trying {robots_text(robots)}; Ctrl-C stops here"),
            should_stop=lambda: job.should_stop() or job.time_left() == 0,
        )
    job.show(found.to_json(), capacity_view(found))
    return 0 if found.robots else 1
