"""The tasks of a live fleet as rows, for the terminal and for the panel."""

from __future__ import annotations

from collections.abc import Sequence

from rich.table import Table

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import TaskStatus
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.views.fleet_tasks import TaskLine
from roboalloc_ros.views.text import cell, table

MOST_LINES = 10
"""With these, the heading and the first findings still fit a terminal of 24 lines."""

SUMMARY = ("task", "robot", "results/s", "age", "runs on", "")
DETAILS = ("priority", "predicted", "measured", "ok/failed", "dropped", "expired")

_STYLES = {status.ERROR: "bold red", status.WARNING: "yellow"}


def summary_cells(line: TaskLine, room: int) -> tuple[str, ...]:
    """`room` is for the names of robots. Those that fare well are only counted."""
    rate = line.rate()
    figures = (f"{rate} fed" if rate and line.is_stream else rate, line.age(), line.hosts())
    robots = line.robots(room if line.state.level else 0)
    return (line.task, robots, *(each or "-" for each in figures), line.note())


def detail_cells(task: TaskStatus) -> tuple[str, ...]:
    times = (task.predicted_seconds, task.response_seconds)
    counts = (f"{task.answered}/{task.failed}", str(task.dropped_frames), str(task.expired))
    return (
        str(task.priority),
        *("-" if each is None else format_seconds(each) for each in times),
        *((f"{task.answered} published", "-", "-") if task.is_stream else counts),
    )


def summary_table(lines: Sequence[TaskLine], room: int = 0) -> Table:
    rows = (
        [cell(text, _STYLES.get(line.state.level, "")) for text in summary_cells(line, room)]
        for line in lines
    )
    return _narrow(table(SUMMARY, rows, right=SUMMARY[2:4]), giving_way=("robot", "runs on"))


def detail_table(lines: Sequence[TaskLine]) -> Table:
    rows = ((x.task, x.robot, *detail_cells(x)) for line in lines for x in line.members)
    return _narrow(table((*SUMMARY[:2], *DETAILS), rows, right=DETAILS), giving_way=SUMMARY[:2])


def _narrow(made: Table, giving_way: Sequence[str]) -> Table:
    made.collapse_padding = True
    for column in made.columns:
        column.no_wrap = str(column.header) not in giving_way
    return made
