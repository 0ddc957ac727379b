"""Face recognition on random architectures of 1 to 10 robots: plan quality, and solve time."""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import lru_cache
from statistics import fmean, stdev
from typing import Any

from matplotlib.figure import Figure

from roboalloc_ros.model.evaluation import reference_scale
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.paper import faces
from roboalloc_ros.paper.experiment_result import OURS, PUBLISHED, Column, ExperimentResult
from roboalloc_ros.solver import solve

# By number of robots: the paper's distance and its deviation, the baseline's, and solve seconds.
_PUBLISHED = {
    1: (1.083, 0.018, 2.904, 0.000, 0.368),
    2: (1.219, 0.148, 3.004, 0.041, 2.93),
    3: (1.264, 0.186, 3.058, 0.053, 11.93),
    4: (1.258, 0.143, 3.074, 0.077, 40.87),
    5: (1.429, 0.064, 3.267, 0.186, 121.19),
    6: (1.394, 0.049, 3.202, 0.259, 231.52),
    7: (1.363, 0.095, 3.124, 0.166, 504.35),
    8: (1.394, 0.127, 3.256, 0.388, 823.80),
    9: (1.389, 0.104, 3.118, 0.123, 1204.32),
    10: (1.350, 0.103, 3.138, 0.135, 1980.73),
}
_SHAPES_THAT_EXIST = {1: 1, 2: 3}
_DRAWS = 10


def run_quality(seed: int, quick: bool) -> ExperimentResult:
    rows = _rows(seed, quick)
    columns = (
        Column("robots", "robots", "d"),
        Column("problems", "problems", "d"),
        Column("published_distance", "best, paper", ".3f"),
        Column("distance", "best, here", ".3f"),
        Column("deviation", "s.d.", ".3f"),
        Column("published_li", "li, paper", ".3f"),
        Column("li_authors_memory", "li, authors' M", ".3f"),
        Column("li", "li, here", ".3f"),
    )
    notes = (
        "Figures are mean distances to the origin, where all-on-cloud is 1.414. The link table is "
        "read as milliseconds per 32 bytes, and its rows are ordered, as in the authors' program.",
        "With one robot there is one architecture, so both figures are means of just ten draws.",
        "Beyond one robot the paper's distances are higher. Its program tries only non-decreasing "
        "sequences of hosts (1,716 of 823,543 plans at 5 robots), so its optimum is not proven; "
        "its 1.429 is above its own starting bound. Whether that is the whole cause is not known.",
        "li is Li et al. 2018 only as this paper describes it: time alone, with no memory and no "
        "return of results. The authors charge a robot only its largest working memory; the "
        "paper's algebra adds parallel algorithms and the input, so 'li, here' is higher.",
        "With several robots li is lower here even by the authors' rule: time alone at times puts "
        "the largest algorithm on a server, while a distance of 2.9 or more points to its being on "
        "a robot throughout. The paper does not say enough about its baseline to tell why.",
    )
    return ExperimentResult(
        "Random architectures", columns, rows, notes, lambda f: _draw_quality(f, rows)
    )


def run_solve_time(seed: int, quick: bool) -> ExperimentResult:
    rows = _rows(seed, quick)
    columns = (
        Column("robots", "robots", "d"),
        Column("problems", "problems", "d"),
        Column("proven", "proven", "d"),
        Column("published_seconds", "paper (s)", "g"),
        Column("seconds", "here (s)", ".4f"),
    )
    note = (
        "Mean time of a solve. The paper's is R on a laptop (Core i5-1035G1); this is the present "
        "computer, now. The ratio mixes method, language and hardware."
    )
    return ExperimentResult(
        "Solve time", columns, rows, [note], lambda figure: _draw_time(figure, rows)
    )


@lru_cache(maxsize=1)
def _rows(seed: int, quick: bool) -> list[dict[str, Any]]:
    return [_row(random.Random(f"{seed} {robots}"), robots, quick) for robots in _PUBLISHED]


def _row(rng: random.Random, robots: int, quick: bool) -> dict[str, Any]:
    shapes = min(_SHAPES_THAT_EXIST.get(robots, robots + 5), 2 if quick else 99)
    trials = [
        _trial(faces.problem(rng, graph))
        for graph in faces.architectures(rng, robots, shapes)
        for _ in range(2 if quick else _DRAWS)
    ]
    keys = ("distance", "deviation", "li", "li_deviation", "seconds")
    return {
        "robots": robots,
        "problems": len(trials),
        **{f"published_{key}": x for key, x in zip(keys, _PUBLISHED[robots], strict=True)},
        **{key: fmean(trial[key] for trial in trials) for key in trials[0]},
        "proven": sum(int(trial["proven"]) for trial in trials),
        "deviation": stdev(trial["distance"] for trial in trials),
        "li_deviation": stdev(trial["li_authors_memory"] for trial in trials),
    }


def _trial(fleet: Problem) -> dict[str, float]:
    best, li = solve(fleet), solve(fleet, method="li")
    memory = faces.authors_memory(fleet, li.assignment)
    return {
        "distance": best.value,
        "proven": best.status == "optimal",
        "seconds": best.solve_seconds,
        "li": li.value,
        "li_authors_memory": reference_scale(fleet).distance(li.time, memory),
    }


def _draw_quality(figure: Figure, rows: Sequence[dict[str, Any]]) -> None:
    axes, robots = figure.add_subplot(), [row["robots"] for row in rows]
    series = (
        ("published_li", "published_li_deviation", "^--", PUBLISHED, "li, paper"),
        ("li_authors_memory", "li_deviation", "^--", OURS, "li here, authors' memory rule"),
        ("published_distance", "published_deviation", "D-", PUBLISHED, "best plan, paper"),
        ("distance", "deviation", "D-", OURS, "best plan here"),
    )
    for key, spread, style, colour, label in series:
        means, deviations = [row[key] for row in rows], [row[spread] for row in rows]
        axes.errorbar(robots, means, deviations, fmt=style, color=colour, label=label, capsize=3)
    axes.set(xlabel="robots", ylabel="distance to the origin (mean, s.d.)", xticks=robots)
    axes.set_ylim(0.9, 4.3)
    axes.legend(loc="upper center", ncols=4, fontsize="small")


def _draw_time(figure: Figure, rows: Sequence[dict[str, Any]]) -> None:
    axes, robots = figure.add_subplot(), [row["robots"] for row in rows]
    for key, colour, label in (
        ("published_seconds", PUBLISHED, "paper"),
        ("seconds", OURS, "here"),
    ):
        axes.semilogy(robots, [row[key] for row in rows], "D-", color=colour, label=label)
    axes.set(xlabel="robots", ylabel="mean solve time (s)", xticks=robots)
    axes.legend()
