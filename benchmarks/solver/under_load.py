"""python -m benchmarks.solver.under_load: judge plans for loaded fleets by simulation."""

from __future__ import annotations

import argparse
import dataclasses
import random
import resource
import statistics
import time
from typing import NamedTuple

import numpy as np

from benchmarks.solver.loaded_fleets import loaded_fleet, varied_fleet
from benchmarks.solver.sections import print_header, print_row
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import naming
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.model.robot_tasks import most_urgent
from roboalloc_ros.simulation.summary import simulate
from roboalloc_ros.solver import Result, solve
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.under_load.choices import Choices, limits_under_load
from roboalloc_ros.solver.under_load.neighbours import Neighbours
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.standing import Judge

_SOLVE_SECONDS = 2.0
_SEARCH_SEEDS, _FINAL_SEED = (1, 2), 3
_RUNS_TO_SCREEN, _RUNS_TO_CONFIRM = 8_000, 50_000
_DRAWN = 24


class Judged(NamedTuple):
    """One fleet's figures. Each is a share: 0.01 is 1%."""

    behind: float
    error: float
    robot_error: float
    rate_error: float
    over_best_host: float
    over_round_robin: float


class SimulatedSearch:
    """Local search in which only the simulation accepts a change.

    Most changes are plainly bad, and a simulation is slow. So three times in four, the model picks
    which of some random changes is simulated.
    """

    def __init__(self, problem: Problem) -> None:
        self.tried = 0
        self._problem = problem
        scorer, clock = scorer_of(problem), Clock()
        self._tables = tables = scorer.tables
        limits = limits_under_load(scorer)
        self._choices = Choices(scorer, limits, np.zeros(len(tables.names), bool))
        self._judge = Judge(scorer, limits, "time", range(len(tables.names)), clock)
        options = Options(self._choices, clock)
        self._neighbours = Neighbours(self._choices, options, options.least_times(), 1)
        self._chance = random.Random(0)

    def improved(self, starts: list[Result], seconds: float) -> Result | Evaluation:
        end, seen = time.monotonic() + seconds, set()
        best: Result | Evaluation = min(starts, key=lambda plan: self._time(plan, 1))
        times = [self._time(best, stage) for stage in (0, 1)]
        while time.monotonic() < end:
            other = self._changed(best)
            if (key := repr(other.routes)) not in seen:
                seen.add(key)
                self.tried += 1
                is_hopeful = (short := self._time(other, 0)) < times[0]
                if is_hopeful and (long := self._time(other, 1)) < times[1]:
                    best, times = other, [short, long]
        return best

    def _changed(self, best: Result | Evaluation) -> Evaluation:
        near = self._judge.rank(naming.plan_array(self._tables, best.routes)[None]).candidate(0)
        plans = self._choices.mended(self._neighbours.draw(near, _DRAWN), near.plan)
        differing = plans[(plans != near.plan).any((1, 2))]
        plans = differing if len(differing) else plans
        chosen = 0 if self._chance.random() < 0.25 else self._judge.rank(plans).winner
        routes = naming.named_routes(self._tables, plans[chosen])
        return evaluate(self._problem, best.assignment, routes=routes)

    def _time(self, plan: Result | Evaluation, stage: int) -> float:
        runs = self._tables.rate.sum() * len(self._tables.names)
        seconds = max((_RUNS_TO_SCREEN, _RUNS_TO_CONFIRM)[stage] / runs, 3.0)
        return simulate(self._problem, plan, seconds=seconds, seed=_SEARCH_SEEDS[stage]).time


def judge(seed: int, result: Result, search_seconds: float) -> Judged:
    """The search starts from the better of `result` and a solve that is five times as long."""
    problem = varied_fleet(seed)
    longer = solve(dataclasses.replace(problem), time_limit=5 * _SOLVE_SECONDS)
    search = SimulatedSearch(problem)
    found = search.improved([result, longer], search_seconds)
    others = (found, *(solve(problem, method=m) for m in ("best-host", "round-robin")))
    played = simulate(problem, result, seed=_FINAL_SEED)
    times = [simulate(problem, plan, seed=_FINAL_SEED).time for plan in others]
    robots = played.robots.items()
    figures = Judged(
        played.time / times[0] - 1,
        result.time / played.time - 1,
        statistics.fmean(abs(result.response_times[name] / x.mean - 1) for name, x in robots),
        sum(result.rates.values()) / sum(each.rate for _, each in robots) - 1,
        times[1] / played.time - 1,
        times[2] / played.time - 1,
    )
    asked = sum(most_urgent(problem, robot).rate for robot in problem.robots)
    shares = (sum(result.rates.values()) / asked, result.gap, *figures)
    size = f"{len(problem.robots)} x {len(problem.algorithms)}"
    print_row(seed, size, search.tried, *(f"{share:.1%}" for share in shares))
    return figures


def large_fleets() -> None:
    print_header(
        "200 robots, 20 algorithms, 12 servers",
        "pressure",
        "seconds",
        "peak MB",
        "gap",
        "T",
        "T, round robin",
    )
    for seed, pressure in enumerate((0.3, 0.7, 1.5)):
        problem = loaded_fleet(200, 20, 8, 12, pressure, seed)
        began = time.perf_counter()
        result = solve(problem, time_limit=_SOLVE_SECONDS)
        seconds = time.perf_counter() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        by_hand = solve(problem, method="round-robin").time
        figures = f"{seconds:.2f}", f"{peak:.0f}", f"{result.gap:.1%}", f"{result.time:.3g}"
        print_row(pressure, *figures, f"{by_hand:.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.solver.under_load", description=__doc__
    )
    parser.add_argument("--fleets", type=int, default=50, help="default: 50")
    parser.add_argument("--first-seed", type=int, default=2000, help="default: 2000")
    parser.add_argument("--search-seconds", type=float, default=30, help="a fleet (default: 30)")
    arguments = parser.parse_args()
    large_fleets()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.fleets)
    results = {seed: solve(varied_fleet(seed), time_limit=_SOLVE_SECONDS) for seed in seeds}
    names = [name.replace("_", " ") for name in Judged._fields]
    print_header(
        "Fleets", "seed", "robots x algorithms", "plans simulated", "served", "gap", *names
    )
    rows = [judge(seed, result, arguments.search_seconds) for seed, result in results.items()]
    print_header("Over all fleets", "figure", "mean size", "median", "least", "most")
    for name, column in zip(names, zip(*rows, strict=True), strict=False):
        sums = (
            statistics.fmean(map(abs, column)),
            statistics.median(column),
            min(column),
            max(column),
        )
        print_row(name, *(f"{each:.1%}" for each in sums))


if __name__ == "__main__":
    main()
