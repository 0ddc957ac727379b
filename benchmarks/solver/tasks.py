"""python -m benchmarks.solver.tasks: judge plans for robots with several tasks by simulation."""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.solver.loaded_fleets import task_fleet, varied_fleet, varied_task_fleet
from benchmarks.solver.sections import print_header, print_row
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.naming import named_routes
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.model.routes import commonest_hosts
from roboalloc_ros.simulation.summary import simulate
from roboalloc_ros.solver import solve
from roboalloc_ros.solver.under_load.choices import Choices, limits_under_load
from roboalloc_ros.solver.under_load.simple_plans import nearest_with_room

_SOLVE_SECONDS = 2.0
_SIMULATION_SEED = 3
_LARGE_FLEETS = ((2, 0.3), (3, 0.7), (4, 0.7), (3, 1.5), (4, 1.5))
"""Tasks for each robot, and the pressure on the servers."""


class Misses(NamedTuple):
    """One fleet's figures. Each is a share: 0.01 is 1%. An error is the prediction's."""

    error_of_t: float
    error_of_a_response_time: float
    error_of_the_rates: float
    t_by_hand_above_the_plan: float


def by_hand(problem: Problem) -> Evaluation:
    """The placement of a careful engineer, who knows every runtime and link."""
    scorer = scorer_of(problem)
    choices = Choices(scorer, limits_under_load(scorer), np.zeros(len(problem.algorithms), bool))
    routes = named_routes(scorer.tables, nearest_with_room(choices, [0.8])[0])
    usual = commonest_hosts(routes, dict.fromkeys(problem.algorithms, ""))
    return evaluate(problem, usual, routes=routes)


def misses_of(problem: Problem) -> Misses:
    """Rates are compared task by task, and never added up over tasks."""
    result = solve(problem, time_limit=_SOLVE_SECONDS)
    played, played_by_hand = (
        simulate(problem, plan, seed=_SIMULATION_SEED) for plan in (result, by_hand(problem))
    )
    times, rates = [], []
    for task, robots in result.tasks.items():
        got = played.tasks[task]
        times += [each.response_time / got[robot].mean - 1 for robot, each in robots.items()]
        rates.append(sum(x.rate for x in robots.values()) / sum(x.rate for x in got.values()) - 1)
    return Misses(
        abs(result.time / played.time - 1),
        statistics.fmean(map(abs, times)),
        statistics.fmean(map(abs, rates)),
        played_by_hand.time / played.time - 1,
    )


def generated_fleets(title: str, make: Callable[[int], Problem], seeds: Sequence[int]) -> None:
    names = [name.replace("_", " ") for name in Misses._fields]
    print_header(title, "seed", "robots x tasks", *names)
    rows = []
    for seed in seeds:
        problem = make(seed)
        rows.append(misses_of(problem))
        size = f"{len(problem.robots)} x {len(problem.planned_tasks)}"
        print_row(seed, size, *(f"{share:.1%}" for share in rows[-1]))
    print_header(f"{title}, over all fleets", "figure", "mean", "median", "least", "most")
    for name, column in zip(names, zip(*rows, strict=True), strict=True):
        sums = statistics.fmean(column), statistics.median(column), min(column), max(column)
        print_row(name, *(f"{each:.1%}" for each in sums))


def large_fleets() -> None:
    figures = "seconds", "processor seconds", "gap", "T above that of 10 s", "T by hand, above"
    print_header("200 robots, 12 servers", "tasks", "algorithms", "pressure", *figures)
    for seed, (tasks, pressure) in enumerate(_LARGE_FLEETS, start=2000):
        problem = task_fleet(200, tasks, 8, 12, pressure, seed)
        began, used = time.perf_counter(), time.process_time()
        result = solve(problem, time_limit=_SOLVE_SECONDS)
        took = f"{time.perf_counter() - began:.2f}", f"{time.process_time() - used:.2f}"
        longer = solve(problem, time_limit=5 * _SOLVE_SECONDS)
        shares = result.gap, result.time / longer.time - 1, by_hand(problem).time / result.time - 1
        print_row(tasks, len(problem.algorithms), pressure, *took, *(f"{x:.1%}" for x in shares))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver.tasks", description=__doc__)
    parser.add_argument("--fleets", type=int, default=50, help="of each kind (default: 50)")
    parser.add_argument("--first-seed", type=int, default=2000, help="default: 2000")
    arguments = parser.parse_args()
    large_fleets()
    if seeds := range(arguments.first_seed, arguments.first_seed + arguments.fleets):
        generated_fleets("Several tasks", varied_task_fleet, seeds)
        generated_fleets("One task", varied_fleet, seeds)


if __name__ == "__main__":
    main()
