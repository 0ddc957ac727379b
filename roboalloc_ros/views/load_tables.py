"""Loads, simulations and the count of robots that servers carry, as terminal tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from roboalloc_ros.model.figures import ByTask
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.loads import Load, bottleneck_of
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.simulation.capacity import WELL_SERVED, Capacity
from roboalloc_ros.simulation.summary import Simulation
from roboalloc_ros.views import load_words as words
from roboalloc_ros.views import planned_tasks, text
from roboalloc_ros.views.variant_words import variants_view

_MOST_LOADS = 8
_MOST_TASK_ROWS = 30
"""About what a terminal shows at once."""


def tasks_view(tasks: ByTask) -> RenderableType:
    rows = planned_tasks.planned_rows(tasks, _MOST_TASK_ROWS)
    headers = planned_tasks.PLANNED_HEADERS
    return text.long_table(headers, rows, title="Tasks", right=planned_tasks.FIGURE_HEADERS)


def loads_view(loads: Sequence[Load]) -> Iterator[RenderableType]:
    if not (summary := bottleneck_of(loads)):
        return
    figures, has_tasks = ("robots", "asked", "busy"), len({load.task for load in loads}) > 1
    rows = (
        (x.name, x.robots, *map(words.percent, (x.demand, x.busy)), *[x.algorithm] * has_tasks)
        for x in loads[:_MOST_LOADS]
    )
    headers = ("resource", *figures, *["most of it for"] * has_tasks)
    yield text.table(headers, rows, title="Load", right=figures)
    if more := len(loads[_MOST_LOADS:]):
        yield text.cell(f"and {more} with less, which --json lists", "dim")
    yield from ("", text.cell(summary, "yellow" if loads[0].is_full else ""))


def simulation_view(problem: Problem, played: Simulation) -> Iterator[RenderableType]:
    if not played.seconds:
        yield text.cell("It stopped before anything was played; give it more time.", "yellow")
        return
    title = f"Simulated for {format_seconds(played.seconds)}"
    rows, headers = planned_tasks.played_rows(played, _MOST_TASK_ROWS), planned_tasks.PLAYED_HEADERS
    yield text.long_table(headers, rows, title=title, right=planned_tasks.FIGURE_HEADERS)
    yield ""
    yield from loads_view(played.loads)
    yield from variants_view(played.predicted.variants)
    yield text.cell(_totals(problem, played), "bold")
    if played.stopped_early:
        yield text.cell(
            "It stopped early, so these figures are rough; give it more time.", "yellow"
        )
    for violation in played.predicted.violations[:_MOST_LOADS]:
        yield text.cell(f"The plan breaks a limit: {violation}.", "red")


def capacity_view(found: Capacity) -> Iterator[RenderableType]:
    promise = f"{WELL_SERVED:.0%} of its frames, 95% of them within {found.deadline_text}"
    if found.robots:
        count = f"{'at least ' * (found.beyond is None)}{words.robots_text(found.robots)}"
        yield text.cell(f"These servers carry {count}: each gets {promise}.", "bold green")
        for server, robots in found.by_server.items():
            yield text.cell(f"  {server} carries {robots:g}")
        yield from variants_view(found.carried.predicted.variants if found.carried else {})
    elif not found.beyond:
        yield text.cell("It stopped before any fleet was shown to work; give it more time.", "red")
    else:
        yield text.cell(
            f"These servers carry no such robot: one does not get {promise}.", "bold red"
        )
    if found.beyond:
        yield text.cell(f"With {words.robots_text(found.robots + 1)}, {found.shortfall}.")
        yield text.cell(bottleneck_of(found.beyond.loads))


def _time(seconds: float) -> str:
    return format_seconds(seconds) if seconds < math.inf else "no answer"


def _totals(problem: Problem, played: Simulation) -> str:
    name = "Staleness T" if problem.counts_staleness else "T"
    times = f"{name} = {_time(played.time)}, predicted {_time(played.predicted.time)}."
    return f"{times} {planned_tasks.served_sentence(played.tasks)}"
