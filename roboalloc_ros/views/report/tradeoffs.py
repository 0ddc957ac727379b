"""What else could have been chosen: the Pareto front and the baselines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from string import ascii_uppercase
from typing import Any

from roboalloc_ros.model.guesses import guesses_in
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver import Result, pareto
from roboalloc_ros.solver.api import planner_for, score_baselines
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.views.plan_tables import format_value
from roboalloc_ros.views.report.front import FrontPicture

_MOST_POINTS_LISTED = 10
_ON_GUESSES = "Some figures are guessed, so the true front may differ."
_REMARKS = {
    "all-local": "Each algorithm on the requesting robot, or else as near as it may run.",
    "all-cloud": "Each algorithm on the cloud, or else as far out as it may run.",
    "heft": "List scheduling: each algorithm in turn where it finishes first.",
    "li": "Li et al. 2018, as the paper describes it: time alone, no memory, no return of results.",
    "best-host": "Everything on the one server that does best, where it may run there.",
    "round-robin": "The robots dealt out to the servers in turn.",
}


def tradeoffs(problem: Problem, result: Result, clock: Clock) -> dict[str, Any]:
    """The template's values for both sections. A third of the time goes to the baselines."""
    scored = score_baselines(planner_for(problem), result.objective, clock.share(1 / 3))
    baselines = dict(zip(ascii_uppercase, scored, strict=False))
    front = pareto(problem, clock.remaining, should_stop=clock.should_stop)
    points = sorted(front.points, key=lambda point: point.time)
    picture = None
    if points:
        picture = FrontPicture(
            [(point.time, point.memory) for point in points],
            (result.time, result.memory) if result.feasible else None,
            {letter: (b.time, b.memory) for letter, b in baselines.items() if b.feasible},
        )
    rows = [_baseline_row(letter, each.method, each) for letter, each in baselines.items()]
    return {
        "front": picture,
        "front_note": _ON_GUESSES
        if guesses_in(problem)
        else _front_note(len(points), front.complete),
        "front_rows": [_point_row(problem, point) for point in _spread(points)],
        "baselines": ([_baseline_row("", "this plan", result)] if result.assignment else []) + rows,
    }


def _front_note(count: int, complete: bool) -> str:
    plans = f"{count} plan{'' if count == 1 else 's'}"
    listed = f" The table lists {_MOST_POINTS_LISTED}." if count > _MOST_POINTS_LISTED else ""
    if not complete:
        return (
            f"The front is partial: time ran out after {plans}, and better ones may exist. "
            f"'roboalloc pareto' can search for longer.{listed}"
        )
    if not count:
        return "The front is empty, as no plan keeps the limits."
    return f"The whole front has {plans}. No plan beats one of them in both figures.{listed}"


def _spread(points: Sequence[Result]) -> Sequence[Result]:
    if len(points) <= _MOST_POINTS_LISTED:
        return points
    last, steps = len(points) - 1, _MOST_POINTS_LISTED - 1
    return [points[round(last * step / steps)] for step in range(steps + 1)]


def _point_row(problem: Problem, point: Result) -> tuple[str, str, str]:
    hosts = point.assignment.values()
    tiers = Counter(host if host == REQUESTER else problem.machines[host].tier for host in hosts)
    placed = ", ".join(f"{count} {tier}" for tier, count in sorted(tiers.items(), reverse=True))
    return format_seconds(point.time), format_bytes(point.memory), placed


def _baseline_row(letter: str, name: str, result: Result) -> tuple[str, ...]:
    remarks = [_REMARKS.get(name, "")]
    if not result.feasible:
        remarks.append(f"{'Breaks a limit' if result.assignment else 'No plan'}: {result.reason}")
    figures = ["-"] * 3
    if result.assignment:
        value = format_value(result.objective, result.value)
        figures = [format_seconds(result.time), format_bytes(result.memory), value]
    return letter, name, *figures, " ".join(remarks).strip()
