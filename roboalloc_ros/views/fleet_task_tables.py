"""The tasks of a live fleet as rows, for the terminal and for the panel."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from rich.table import Table

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import TaskStatus
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.views.fleet_tasks import TaskLine
from roboalloc_ros.views.text import cell, table

MOST_LINES = 10
"""With these, the heading and the first findings still fit a terminal of 24 lines."""

SUMMARY = ("task", "robot", "results/s", "staleness", "runs on", "")
TIMES = ("staleness", "predicted", "response", "predicted", "p95", "predicted")
COUNTS = ("priority", "age", "ok/failed", "dropped", "expired")

_STYLES = {status.ERROR: "bold red", status.WARNING: "yellow"}


def summary_cells(line: TaskLine, room: int) -> tuple[str, ...]:
    """`room` is for the names of robots. Those that fare well are only counted."""
    rate = line.rate() and line.rate() + " fed" * line.is_stream
    figures = (rate, line.staleness(), line.hosts())
    robots = line.robots(room if line.state.level else 0)
    return (line.task, robots, *(each or "-" for each in figures), line.note())


def time_cells(task: TaskStatus) -> tuple[str, ...]:
    times = (
        *(task.staleness_seconds, task.predicted_staleness_seconds),
        *(task.response_seconds, task.predicted_seconds),
        *(task.p95_seconds, task.predicted_p95_seconds),
    )
    return tuple(map(_time, times))


def count_cells(task: TaskStatus) -> tuple[str, ...]:
    counts = (f"{task.answered}/{task.failed}", str(task.dropped_frames), str(task.expired))
    published = (f"{task.answered} published", "-", "-")
    return str(task.priority), _time(task.age_seconds), *(published if task.is_stream else counts)


def detail_cells(task: TaskStatus) -> tuple[str, ...]:
    """To go in one row with the summary, which has the measured staleness already."""
    return *time_cells(task)[1:], *count_cells(task)


def summary_table(lines: Sequence[TaskLine], room: int = 0) -> Table:
    rows = (
        [cell(text, _STYLES.get(line.state.level, "")) for text in summary_cells(line, room)]
        for line in lines
    )
    return _narrow(table(SUMMARY, rows, right=SUMMARY[2:4]), giving_way=("robot", "runs on"))


def times_table(lines: Sequence[TaskLine]) -> Table:
    return _by_robot(lines, TIMES, time_cells)


def counts_table(lines: Sequence[TaskLine]) -> Table:
    return _by_robot(lines, COUNTS, count_cells)


def _time(seconds: float | None) -> str:
    return "-" if seconds is None else format_seconds(seconds)


def _by_robot(
    lines: Sequence[TaskLine], headers: Sequence[str], cells: Callable[[TaskStatus], Sequence[str]]
) -> Table:
    rows = ((x.task, x.robot, *cells(x)) for line in lines for x in line.members)
    return _narrow(table((*SUMMARY[:2], *headers), rows, right=headers), giving_way=SUMMARY[:2])


def _narrow(made: Table, giving_way: Sequence[str]) -> Table:
    made.collapse_padding = True
    for column in made.columns:
        column.no_wrap = str(column.header) not in giving_way
    return made
