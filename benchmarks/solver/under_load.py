"""python -m benchmarks.solver.under_load: judge plans for live fleets by simulated staleness."""

from __future__ import annotations

import argparse
import dataclasses
import resource
import statistics
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.solver.live_fleets import as_live, has_tails, live_fleet, live_task_fleet
from benchmarks.solver.loaded_fleets import loaded_fleet, task_fleet
from benchmarks.solver.rivals import Rivals, seconds_for
from benchmarks.solver.sections import print_header, print_row
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.simulation.summary import simulate
from roboalloc_ros.solver import Result, solve
from roboalloc_ros.solver.core import clock

_SOLVE_SECONDS = 2.0
_FINAL_RUNS = 30_000
_FINAL_SEED = 3
"""Not one by which a rival has chosen."""
_LARGE_FLEETS = ((1, 0.3), (1, 0.7), (1, 1.5), (3, 0.7), (4, 1.5))
"""Tasks for each robot, and the pressure on the servers."""


class Judged(NamedTuple):
    """One fleet's figures. Each is a share: 0.01 is 1%. An error is the prediction's."""

    above_the_better_rival: float
    by_hand_above_the_plan: float
    error_of_t: float
    error_of_a_staleness: float
    error_of_the_rates: float
    gap: float
    served: float
    tasks_dealt: float


def solved(problem: Problem, seconds: float, start: Result | None = None) -> Result:
    """In processor time, so that other work on the computer does not count."""
    with patch.object(clock, "time", SimpleNamespace(perf_counter=time.process_time)):
        return solve(dataclasses.replace(problem), time_limit=seconds, start=start)


def judge(
    make: Callable[[int], Problem], search_seconds: float, seed: int
) -> tuple[str, int, Judged]:
    """The fleet's size, the plans that its rivals simulated, and its figures.

    A third of the long search's time goes to a further solve, which is one of its starts.
    """
    problem = make(seed)
    result, rivals = solved(problem, _SOLVE_SECONDS), Rivals(problem)
    by_hand, further = rivals.tuned_by_hand(), solved(problem, search_seconds / 3, result)
    searched = rivals.searched([result, further, by_hand], search_seconds * 2 / 3)
    play = partial(simulate, problem, seconds=seconds_for(problem, _FINAL_RUNS), seed=_FINAL_SEED)
    played, hand_time = play(result), play(by_hand).time
    search_time = played.time if searched is result else play(searched).time
    pairs = [[(x, played.tasks[t][r]) for r, x in of.items()] for t, of in result.tasks.items()]
    every = [pair for task in pairs for pair in task]
    rates = [sum(x.rate for x, _ in task) / sum(y.rate for _, y in task) for task in pairs]
    figures = Judged(
        played.time / min(hand_time, search_time) - 1,
        hand_time / played.time - 1,
        result.time / played.time - 1,
        statistics.fmean(abs(x.staleness / y.staleness - 1) for x, y in every),
        statistics.fmean(rates) - 1,
        result.gap,
        statistics.fmean(y.served_share for _, y in every),
        statistics.fmean(bool(x.shares) for x, _ in every),
    )
    tails = ", tails" * has_tails(problem)
    return f"{len(problem.robots)} x {len(problem.algorithms)}{tails}", rivals.simulated, figures


def report(seeds: range, judged: Iterable[tuple[str, int, Judged]]) -> None:
    names, rows = [name.replace("_", " ") for name in Judged._fields], []
    print_header("Fleets", "seed", "robots x algorithms", "plans simulated", *names)
    for seed, (size, simulated, figures) in zip(seeds, judged, strict=True):
        rows.append(figures)
        print_row(seed, size, simulated, *(f"{share:.1%}" for share in figures))
    print_header("Over all fleets", "figure", "mean", "mean size", "median", "least", "most")
    for name, column in zip(names, zip(*rows, strict=True), strict=False):
        means = statistics.fmean(column), statistics.fmean(map(abs, column))
        sums = *means, statistics.median(column), min(column), max(column)
        print_row(name, *(f"{each:.1%}" for each in sums))


def large_fleets() -> None:
    figures = "processor seconds", "peak MB", "gap", "T above that of 10 s", "T by hand, above"
    print_header("200 robots, 12 servers", "tasks", "algorithms", "pressure", *figures)
    for seed, (tasks, pressure) in enumerate(_LARGE_FLEETS, start=2000):
        make, count = (task_fleet, tasks) if tasks > 1 else (loaded_fleet, 20)
        problem, began = as_live(make(200, count, 8, 12, pressure, seed), seed), time.process_time()
        result = solved(problem, _SOLVE_SECONDS)
        seconds = time.process_time() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        longer = solved(problem, 5 * _SOLVE_SECONDS).time
        by_hand = min(plan.time for plan in Rivals(problem).by_hand())
        shares = result.gap, result.time / longer - 1, by_hand / result.time - 1
        took = f"{seconds:.2f}", f"{peak:.0f}"
        print_row(tasks, len(problem.algorithms), pressure, *took, *(f"{x:.1%}" for x in shares))


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.solver.under_load", description=__doc__
    )
    parser.add_argument("kind", nargs="?", choices=("fleets", "tasks", "large"), default="fleets")
    parser.add_argument("--fleets", type=int, default=50, help="default: 50")
    parser.add_argument("--first-seed", type=int, default=2000, help="default: 2000")
    parser.add_argument("--search-seconds", type=float, default=6, help="a fleet (default: 6)")
    parser.add_argument("--jobs", type=int, default=1, help="fleets at once (default: 1)")
    arguments = parser.parse_args()
    if arguments.kind == "large":
        large_fleets()
        return
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.fleets)
    make = live_task_fleet if arguments.kind == "tasks" else live_fleet
    with ProcessPoolExecutor(arguments.jobs) as pool:
        report(seeds, pool.map(partial(judge, make, arguments.search_seconds), seeds))


if __name__ == "__main__":
    main()
