"""A trace and the history, for the terminal. Both take the JSON of their service."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import RenderableType

from roboalloc_ros.fleet.wire.timeline import TracePart
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.views.text import cell, long_table, table

_BAR = 30
_SPANS = 12  # rows for each task: a screenful for a robot with two
_EVENTS_SHOWN = 40
_STYLES = {"warn": "yellow", "error": "red"}


def trace_view(trace: Mapping[str, Any]) -> Iterator[RenderableType]:
    for task, figures in trace["tasks"].items():
        title, age = f"{task} on {trace['robot']}", figures["age_seconds"]
        if age is None:
            yield cell(f"{title}: it has no results now.", "bold")
            continue
        title += f": {figures['served_rate']:.1f} results a second, {format_seconds(age)} old"
        parts = [TracePart(**each) for each in figures["parts"]]
        if not parts:
            yield cell(f"{title}. A stream has no parts, nor has work on an older release.", "bold")
            continue
        total = sum(each.seconds for each in parts) or 1.0
        rows = (
            (
                x,
                format_seconds(x.seconds),
                f"{x.seconds / total:.0%}",
                "#" * round(_BAR * x.seconds / total),
            )
            for x in parts
        )
        yield table(("part", "time", "share", ""), rows, title=title, right=("time", "share"))


def history_view(history: Mapping[str, Any]) -> Iterator[RenderableType]:
    """One robot's tasks are shown over time. Of several robots, each gets one row."""
    series = series_in(history)
    spans = _SPANS if len({robot for _, robot, _ in series}) == 1 else 1
    rows = [
        (task, robot, *_row(x)) for task, robot, points in series for x in _split(points, spans)
    ]
    headers = (
        "task",
        "robot",
        "from",
        "results/s",
        "staleness",
        "worst",
        "failed",
        "its largest part then",
    )
    if rows:
        yield long_table(headers, rows, title="Tasks", right=headers[3:7])
    else:
        yield cell("No task has asked for anything in that time.")
    events = history["events"]
    if left_out := len(events[:-_EVENTS_SHOWN]):
        yield cell(f"{left_out} earlier events are left out; --json and --report have them.")
    for each in events[-_EVENTS_SHOWN:]:
        line = f"{time_of_day(each['time'])}  {each['machine'] or 'allocator'}: {each['message']}"
        yield cell(line, _STYLES.get(each["level"], ""))


def series_in(history: Mapping[str, Any]) -> list[tuple[str, str, list[dict[str, Any]]]]:
    """Each task, with its robot and its points."""
    return sorted(
        (task, *each) for task, robots in history["tasks"].items() for each in robots.items()
    )


def time_of_day(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def _split(points: Sequence[dict[str, Any]], spans: int) -> Iterator[Sequence[dict[str, Any]]]:
    size = math.ceil(len(points) / spans)
    return (points[first : first + size] for first in range(0, len(points), size))


def _row(points: Sequence[dict[str, Any]]) -> tuple[str, ...]:
    began = time_of_day(points[0]["time"] - points[0]["seconds"] / 2)
    rate, failed = _mean(points, "served_rate"), sum(each["failed"] for each in points)
    if not (timed := [each for each in points if each["staleness_seconds"] is not None]):
        return began, f"{rate:.1f}", "", "", str(failed), ""
    worst = max(timed, key=lambda each: each["staleness_seconds"])
    part = max((TracePart(**x) for x in worst["parts"]), key=lambda x: x.seconds, default=None)
    stalenesses = _mean(timed, "staleness_seconds"), worst["staleness_seconds"]
    cause = f"{part}, {format_seconds(part.seconds)}" if part else "it had no results"
    return began, f"{rate:.1f}", *map(format_seconds, stalenesses), str(failed), cause


def _mean(points: Sequence[dict[str, Any]], name: str) -> float:
    return float(sum(x[name] * x["seconds"] for x in points) / sum(x["seconds"] for x in points))
