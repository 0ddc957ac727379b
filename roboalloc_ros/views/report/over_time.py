"""The history as one HTML page, with a plot over time for each task of each robot."""

import base64
import datetime
import io
import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from roboalloc_ros.fleet.wire.timeline import TracePart
from roboalloc_ros.views.output_files import write_whole
from roboalloc_ros.views.past import series_in, time_of_day
from roboalloc_ros.views.report.page import template_of
from roboalloc_ros.views.text import plain

_MOST_PLOTS = 24  # each takes half a second to draw; those that were stalest come first
_MOST_PARTS = 7  # that colours tell apart; the rest are summed
_GAP = 3.0  # times a point's span: the robot was off or idle, and no line is drawn across that
_MARKS = {"map": "#0072b2", "failover": "#d55e00", "reload": "#009e73", "rollback": "#009e73"}


def write_history(history: Mapping[str, Any], path: str) -> None:
    series = sorted(
        series_in(history), key=lambda each: -max(x["staleness_seconds"] or 0 for x in each[2])
    )
    plots = [
        (
            f"{task} on {robot}",
            _plot(points, [x for x in history["events"] if x["machine"] in ("", robot)]),
        )
        for task, robot, points in series[:_MOST_PLOTS]
    ]
    events = [{**each, "time": time_of_day(each["time"])} for each in reversed(history["events"])]
    facts = {
        "plots": plots,
        "left_out": len(series[_MOST_PLOTS:]),
        "events": events,
        "marks": _MARKS,
    }
    page = template_of("over_time.html").render(until=time_of_day(history["until"]), **facts)
    write_whole(path, page.encode(errors="replace"))


def _plot(points: Sequence[dict[str, Any]], events: Sequence[dict[str, Any]]) -> str:
    """An SVG picture, in base64."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    rates, ages = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    points = list(_with_gaps(points))
    times = [datetime.datetime.fromtimestamp(each["time"]) for each in points]

    def figures(name: str, factor: float = 1.0) -> list[float]:
        return [math.nan if each.get(name) is None else factor * each[name] for each in points]

    rates.plot(times, figures("demand_rate"), color="grey", linestyle="--", label="asked for")
    rates.plot(
        times, figures("served_rate"), color="black", marker=".", markersize=3, label="served"
    )
    if parts := _parts(points):
        ages.stackplot(
            times, *parts.values(), labels=[x.replace("$", r"\$") for x in parts], alpha=0.7
        )
    ages.plot(
        times,
        figures("staleness_seconds", 1000),
        color="black",
        marker=".",
        markersize=3,
        label="staleness",
    )
    for axes, unit in ((rates, "results a second"), (ages, "milliseconds")):
        for each in (x for x in events if x["kind"] in _MARKS):
            axes.axvline(
                datetime.datetime.fromtimestamp(each["time"]),
                color=_MARKS[each["kind"]],
                linewidth=0.8,
            )
        axes.set_ylabel(unit)
        axes.set_ylim(bottom=0)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    ages.xaxis.set_major_formatter(dates.ConciseDateFormatter(ages.xaxis.get_major_locator()))
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of a name's letter that the font lacks
        figure.savefig(picture, format="svg")
    return base64.b64encode(picture.getvalue()).decode()


def _with_gaps(points: Sequence[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    yield points[0]
    for before, point in itertools.pairwise(points):
        if point["time"] - before["time"] > _GAP * max(point["seconds"], before["seconds"]):
            yield {"time": (point["time"] + before["time"]) / 2}
        yield point


def _parts(points: Sequence[dict[str, Any]]) -> dict[str, list[float]]:
    """In milliseconds. Those that were ever the longest have a colour of their own."""
    found: dict[str, list[float]] = {}
    for index, point in enumerate(points):
        for part in (TracePart(**each) for each in point.get("parts", ())):
            blank = (
                [0.0 if "parts" in each else math.nan for each in points]
                if plain(part) not in found
                else []
            )
            found.setdefault(plain(part), blank)[index] += 1000 * part.seconds
    rest = sorted(found, key=lambda name: -np.nanmax(found[name]))[_MOST_PARTS:]
    summed = (
        {"the other parts": list(np.sum([found.pop(name) for name in rest], axis=0))}
        if rest
        else {}
    )
    return found | summed
