"""roboalloc simulate: play a plan event by event, or find how many robots the servers carry."""

from __future__ import annotations

import argparse
import dataclasses

from roboalloc_ros.cli import planning
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import load
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.simulation.capacity import SOLVE_SECONDS, capacity
from roboalloc_ros.simulation.summary import simulate
from roboalloc_ros.solver import solve
from roboalloc_ros.views.load_tables import capacity_view, simulation_view
from roboalloc_ros.views.plan_tables import result_view
from roboalloc_ros.views.text import cell, console

_PLAN_SECONDS = 2.0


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
        help="as --capacity, with this limit on the 95th percentile in place of each robot's own",
    )
    parser.add_argument(
        "--time-limit",
        type=planning.seconds,
        metavar="SECONDS",
        help=f"for each solve (default: {_PLAN_SECONDS:g}; with --capacity, {SOLVE_SECONDS:g})",
    )


def run(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file)
    is_given = arguments.all_on is not None or arguments.assign or arguments.route
    wants_capacity = arguments.capacity or arguments.deadline is not None
    if is_given and (wants_capacity or arguments.solve):
        raise ProblemError("--solve and --capacity make their own plans; leave out the hosts")
    if wants_capacity:
        return _find_capacity(problem, arguments)
    if is_given or (problem.plan and not arguments.solve):
        loaded = dataclasses.replace(problem, queueing=True)
        plan, origin = planning.given_plan(loaded, arguments), "This plays the plan that was given."
        played = simulate(loaded, plan, seconds=arguments.seconds, seed=arguments.seed)
    else:
        limit = _PLAN_SECONDS if arguments.time_limit is None else arguments.time_limit
        result = solve(problem, objective=arguments.objective, time_limit=limit)
        if not result.assignment:
            planning.show(arguments.json, result.to_json(), result_view(problem, result))
            return 1
        origin = "This plays the best plan that was found."
        if not problem.queueing:
            origin += " It is for one request at a time; add 'queueing: true' to plan for load."
        played = simulate(problem, result, seconds=arguments.seconds, seed=arguments.seed)
    planning.show(
        arguments.json, played.to_json(), [*simulation_view(problem, played), cell(origin, "dim")]
    )
    return 0 if played.predicted.feasible else 1


def _find_capacity(problem: Problem, arguments: argparse.Namespace) -> int:
    errors = console(stderr=True)
    with planning.watching("time") as watch:
        found = capacity(
            problem,
            arguments.deadline,
            time_limit=SOLVE_SECONDS if arguments.time_limit is None else arguments.time_limit,
            seed=arguments.seed,
            trying=lambda robots: errors.print(f"trying {robots} ...", style="dim"),
            should_stop=watch.should_stop,
        )
    planning.show(arguments.json, found.to_json(), capacity_view(found))
    return 0 if found.robots else 1
