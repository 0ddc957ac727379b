"""The benchmark's parts. Each prints a Markdown table, and returns verdicts on its targets."""

from __future__ import annotations

import math
import multiprocessing
import random
import resource
from collections.abc import Iterable, Mapping
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

from benchmarks.solver.families import generate
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.paper import faces
from roboalloc_ros.solver import BASELINES, Result, solve

OBJECTIVES = ("time", "balanced")
PROOF_SECONDS = 2.0
LARGE_SECONDS = 10.0
_REPEATS = 5
_FAMILIES = (
    ("layered", 50, 20, ()),
    ("layered", 100, 50, ()),
    ("workflow", 60, 20, ()),
    ("workflow", 200, 20, ()),
    ("chain", 100, 20, ()),
    ("layered", 50, 20, ("allowed", "pull")),
    ("layered", 50, 20, ("limits", "data", "mesh")),
    ("layered", 25, 10, ("tight",)),
    ("layered", 25, 10, ("serverless",)),
    ("layered", 15, 5, ("slots",)),
)


class TargetCheck(NamedTuple):
    """Whether the solver met one of the benchmark's targets, and the figure that shows it."""

    target: str
    met: bool
    measured: str


def print_header(title: str, *headers: str) -> None:
    print(f"\n### {title}\n")
    print_row(*headers)
    print_row(*["---"] * len(headers))


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms"


def _solve_afresh(problem: Problem, objective: str, limit: float, method: str = "exact") -> Result:
    """A copy remembers nothing of an earlier solve."""
    return solve(replace(problem), objective=objective, time_limit=limit, method=method)


def paper_case() -> list[TargetCheck]:
    rng, verdicts = random.Random(0), []
    problems = [faces.problem(rng, faces.architecture(rng, 10)) for _ in range(100)]
    title = "The paper's 7 algorithms on 10 robots, 100 random architectures"
    print_header(title, "objective", "proven", "median", "slowest")
    for objective in OBJECTIVES:
        results = [_solve_afresh(problem, objective, PROOF_SECONDS) for problem in problems]
        seconds = [result.solve_seconds for result in results]
        proven = sum(result.status == "optimal" for result in results)
        print_row(objective, proven, _ms(median(seconds)), _ms(max(seconds)))
        within = sum(each <= 0.005 for each in seconds)
        met = proven == len(results) and median(seconds) <= 0.005
        measured = f"median {_ms(median(seconds))}; {within} of {len(seconds)} within 5 ms"
        verdicts.append(TargetCheck(f"paper's case proven in 5 ms, {objective}", met, measured))
    return verdicts


def side_by_side(
    problems: Mapping[str, Problem], best_known: Mapping[str, Any], cp_sat_seconds: float
) -> list[TargetCheck]:
    from benchmarks.solver.cp_sat import WORKERS, solve_with_cp_sat

    headers = ("problem", "machines", "objective", "value", "best known", "status", "time")
    title = f"Beside CP-SAT ({WORKERS} workers, {cp_sat_seconds:g} s)"
    print_header(title, *headers, "CP-SAT", "its plan", "ratio")
    ratios, known_times = [], []
    for name, problem in problems.items():
        for objective in OBJECTIVES:
            runs = [_solve_afresh(problem, objective, PROOF_SECONDS) for _ in range(_REPEATS)]
            ours = sorted(runs, key=lambda result: result.solve_seconds)[_REPEATS // 2]
            theirs = solve_with_cp_sat(problem, objective, cp_sat_seconds)
            proof_seconds = ours.solve_seconds if ours.status == "optimal" else math.inf
            ratio = theirs.seconds / proof_seconds
            if theirs.seconds > 1:
                ratios.append((ratio, name, objective))
            known, beside_known = best_known.get(name, {}).get(objective, {}).get("value"), ""
            if known is not None:
                same = math.isclose(ours.value, known, rel_tol=1e-9)
                known_times.append(proof_seconds if same else math.inf)
                beside_known = "same" if same else f"{known:.6f}"
            print_row(
                *(name, len(problem.machines), objective, f"{ours.value:.6f}", beside_known),
                *(ours.status, _ms(ours.solve_seconds)),
                f"{theirs.seconds:.2f} s" if theirs.proven else "no proof",
                f"{theirs.value / ours.value - 1:+.2%}" if theirs.value < math.inf else "none",
                f"{ratio:.0f}" if theirs.proven else f"over {ratio:.0f}",
            )
    verdicts = []
    if ratios:
        least, name, objective = min(ratios)
        target = "100 times faster than CP-SAT where it needs over 1 s"
        verdicts.append(
            TargetCheck(target, least >= 100, f"least: {least:.0f} ({name}, {objective})")
        )
    if known_times:
        met = sum(seconds <= PROOF_SECONDS for seconds in known_times)
        measured = f"{met} of {len(known_times)}; slowest {_ms(max(known_times))}"
        verdicts.append(
            TargetCheck("best known proven within 2 s", met == len(known_times), measured)
        )
    return verdicts


def _solve_and_weigh(problem: Problem, objective: str) -> tuple[Result, int]:
    result = solve(problem, objective=objective, time_limit=LARGE_SECONDS)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def large(problems: Mapping[str, Problem]) -> list[TargetCheck]:
    """Each solve has a process of its own, whose peak memory includes Python and the libraries."""
    headers = ("problem", "objective", "status", "value", "gap", "time", "peak memory")
    print_header(f"Large problems, {LARGE_SECONDS:g} s", *headers, *BASELINES)
    verdicts = []
    for name, problem in problems.items():
        for objective in OBJECTIVES:
            with multiprocessing.get_context("spawn").Pool(1) as process:
                ours, peak = process.apply(_solve_and_weigh, (replace(problem), objective))
            others = [_solve_afresh(problem, objective, LARGE_SECONDS, m) for m in BASELINES]
            figures = (f"{ours.gap:.2%}", f"{ours.solve_seconds:.2f} s", f"{peak / 1e6:.0f} MB")
            above = (f"{each.value / ours.value - 1:+.2%}" for each in others)
            print_row(name, objective, ours.status, f"{ours.value:.6f}", *figures, *above)
            is_best = all(ours.value <= each.value * (1 + 1e-9) for each in others if each.feasible)
            in_bounds = ours.solve_seconds <= LARGE_SECONDS and peak <= 1e9 and ours.gap <= 0.05
            target = f"{name}, {objective}: gap 5%, 10 s, 1 GB, no baseline better"
            verdicts.append(TargetCheck(target, is_best and in_bounds, ", ".join(figures)))
    return verdicts


def families(seeds: Iterable[int]) -> None:
    headers = (
        "graph",
        "algorithms",
        "robots",
        "twists",
        "proven",
        "median",
        "slowest",
        "worst gap",
    )
    print_header(f"Generated families, both objectives, {PROOF_SECONDS:g} s each", *headers)
    for kind, count, robots, twists in _FAMILIES:
        problems = [generate(kind, count, robots, seed, twists) for seed in seeds]
        results = [_solve_afresh(p, goal, PROOF_SECONDS) for p in problems for goal in OBJECTIVES]
        seconds = [result.solve_seconds for result in results]
        proven = sum(result.status in ("optimal", "infeasible") for result in results)
        gap = max((result.gap for result in results if result.status != "infeasible"), default=0)
        print_row(
            *(kind, count, robots, ", ".join(twists), f"{proven} of {len(results)}"),
            *(_ms(median(seconds)), _ms(max(seconds)), f"{gap:.2%}"),
        )
