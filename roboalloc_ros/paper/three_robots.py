"""The three-robot example: nine algorithms, with links as given, 5 times slower and 10 faster."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.parts import Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.paper.experiment_result import OURS, PUBLISHED, Column, ExperimentResult
from roboalloc_ros.solver import pareto, solve

# Name, predecessors, seconds on a robot, and megabytes. The fog takes 1/2, the cloud 1/4.
_ALGORITHMS = (
    ("Data", (), 0, 500),
    ("A1", ("Data",), 2, 300),
    ("A2", ("A1",), 4, 50),
    ("A3", ("A1",), 6, 100),
    ("A4", ("A1",), 2, 200),
    ("A5", ("A2",), 4, 100),
    ("A6", ("A4", "A5"), 6, 150),
    ("A7", ("A3",), 2, 50),
    ("A8", ("A6",), 4, 200),
)
_LINKS = (
    ("robot1", "fog", 1),
    ("robot2", "fog", 1),
    ("robot3", "robot2", 0.5),
    ("fog", "cloud", 1),
)

# The paper's table: link factor, main host, exceptions, seconds, megabytes, and whether optimal.
_PUBLISHED: tuple[tuple[float, str, dict[str, str], float, int, bool], ...] = (
    (1, "cloud", {}, 23.73, 100, True),
    (1, "cloud", {"A7": "fog"}, 23.73, 100, True),
    (1, "cloud", {"A3": "fog", "A7": "fog"}, 23.73, 100, True),
    (5, "fog", {}, 58.31, 100, True),
    (5, "cloud", {}, 84.11, 100, False),
    (5, "cloud", {"A7": "fog"}, 84.11, 100, False),
    (5, "cloud", {"A3": "fog", "A7": "fog"}, 84.11, 100, False),
    (0.1, "cloud", {}, 10.16, 100, True),
    (0.1, "cloud", {"A3": "fog"}, 10.16, 100, True),
    (0.1, "cloud", {"A7": "fog"}, 10.16, 100, True),
    (0.1, "cloud", {"A3": "fog", "A7": "fog"}, 10.16, 100, True),
    (0.1, "cloud", {"A7": "robot2"}, 10.34, 150, False),
)
_FACTORS = (1, 5, 0.1)


def problem(link_factor: float) -> Problem:
    robots = [Machine(f"robot{number}", "robot", reserved=100e6) for number in (1, 2, 3)]
    machines = [*robots, Machine("fog", "fog"), Machine("cloud", "cloud")]
    algorithms = {
        name: Algorithm(
            name,
            after,
            {"robot": seconds, "fog": seconds / 2, "cloud": seconds / 4},
            memory=megabytes * 1e6,
            allowed=("robot", "fog", "cloud"),
        )
        for name, after, seconds, megabytes in _ALGORITHMS
    }
    links = tuple(
        Link(source, target, latency * link_factor)
        for one, other, latency in _LINKS
        for source, target in ((one, other), (other, one))
    )
    return Problem(algorithms, {m.name: m for m in machines}, links, dispatch="pull")


def run(seed: int, quick: bool) -> ExperimentResult:
    rows = [_row(*published) for published in _PUBLISHED]
    columns = (
        Column("link_factor", "links x", "g"),
        Column("plan", "the paper's plan"),
        Column("published_time", "T paper (s)", ".2f"),
        Column("time", "T here (s)", ".2f"),
        Column("published_megabytes", "M paper (MB)", ".0f"),
        Column("megabytes", "M here (MB)", ".0f"),
        Column("published_optimal", "best, paper"),
        Column("optimal", "best, here"),
    )
    notes = [
        "The paper's drawings are missing, so the graph and the link delays are reconstructed to "
        "fit the published totals for all-on-cloud and all-on-fog. Agreement there is no test.",
    ]
    notes += [
        f"Links x{row['link_factor']:g}, {row['plan']}: {row['time']:.2f} s here against "
        f"{row['published_time']} s. The reconstruction was not fitted to this row."
        for row in rows
        if round(row["time"], 2) != row["published_time"]
    ]
    return ExperimentResult("Three robots", columns, rows, notes, _draw)


def _row(
    factor: float, host: str, others: dict[str, str], time: float, megabytes: int, optimal: bool
) -> dict[str, Any]:
    fleet = problem(factor)
    scored = evaluate(fleet, {**dict.fromkeys(fleet.algorithms, host), **others})
    return {
        "link_factor": factor,
        "plan": ", ".join([host, *(f"{name} on {where}" for name, where in others.items())]),
        "published_time": time,
        "time": scored.time,
        "published_megabytes": megabytes,
        "megabytes": scored.memory / 1e6,
        "published_optimal": optimal,
        "optimal": scored.value <= solve(fleet).value + 1e-9,
    }


def _draw(figure: Figure) -> None:
    for place, factor in enumerate(_FACTORS, start=1):
        axes, front = figure.add_subplot(1, len(_FACTORS), place), pareto(problem(factor)).points
        listed = [(row[3], row[4]) for row in _PUBLISHED if row[0] == factor]
        axes.plot(
            *zip(*listed, strict=True),
            "D",
            color=PUBLISHED,
            ms=10,
            mfc="none",
            label="paper's plans",
        )
        times, sizes = [point.time for point in front], [point.memory / 1e6 for point in front]
        axes.plot(times, sizes, "o", color=OURS, label="Pareto front here")
        axes.set(title=f"links x{factor:g}", xlabel="T (s)", ylabel="M (MB)")
        axes.set(xlim=(0, 1.2 * max(listed)[0]), ylim=(0, 1.3 * max(*sizes, 150)))
    figure.axes[0].legend(loc="lower left")
