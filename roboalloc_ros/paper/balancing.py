"""The memory example: 13 algorithms shared among 5 robots, of which 2 can reach the fog."""

from __future__ import annotations

from itertools import pairwise

from matplotlib.figure import Figure

from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.parts import Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.paper.experiment_result import OURS, PUBLISHED, Column, ExperimentResult
from roboalloc_ros.solver import solve

_MEGABYTES = (4, 5, 6, 7, 8, 10, 12, 13, 14, 18, 24, 30, 32)
_NEED_THE_FOG = (2, 3, 9, 10, 11)
_PUBLISHED = {
    "robot1": (2, 3, 11),
    "robot2": (1, 9, 10),
    "robot3": (4, 13),
    "robot4": (5, 12),
    "robot5": (6, 7, 8),
}


def problem() -> Problem:
    """The example adds memory up, as `resident` does. It gives no times, so these are nominal."""
    algorithms = {
        f"a{number}": Algorithm(
            f"a{number}",
            runtime={"robot": 1},
            resident=megabytes * 1e6,
            allowed=("robot1", "robot2") if number in _NEED_THE_FOG else ("robot",),
        )
        for number, megabytes in enumerate(_MEGABYTES, start=1)
    }
    links = tuple(Link(a, b, 0.1) for pair in pairwise(_PUBLISHED) for a, b in (pair, pair[::-1]))
    robots = {name: Machine(name, "robot") for name in _PUBLISHED}
    return Problem(algorithms, robots, links, objective="memory")


def run(seed: int, quick: bool) -> ExperimentResult:
    fleet = problem()
    theirs = evaluate(fleet, {f"a{n}": robot for robot, own in _PUBLISHED.items() for n in own})
    ours = solve(fleet)
    rows = [
        {
            "robot": robot,
            "published_plan": " ".join(a for a, h in theirs.assignment.items() if h == robot),
            "published_megabytes": theirs.machine_memory[robot] / 1e6,
            "plan": " ".join(a for a, h in ours.assignment.items() if h == robot),
            "megabytes": ours.machine_memory[robot] / 1e6,
        }
        for robot in fleet.robots
    ]
    columns = (
        Column("robot", "robot"),
        Column("published_plan", "paper"),
        Column("published_megabytes", "MB paper", ".0f"),
        Column("plan", "here"),
        Column("megabytes", "MB here", ".0f"),
    )
    note = (
        f"The paper calls its {theirs.memory / 1e6:.0f} MB optimal. The plan here needs "
        f"{ours.memory / 1e6:.0f} MB ({ours.status}) under the same rules: the paper balances "
        "in two passes, which does not try every split."
    )

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot()
        for shift, plan, colour, label in (
            (-0.2, theirs, PUBLISHED, "paper"),
            (0.2, ours, OURS, "here"),
        ):
            sizes = [plan.machine_memory[robot] / 1e6 for robot in fleet.robots]
            places = [index + shift for index in range(len(sizes))]
            axes.bar_label(axes.bar(places, sizes, 0.4, color=colour, label=label))
        axes.set_xticks(range(len(fleet.robots)), fleet.robots)
        axes.set(ylabel="memory (MB)", ylim=(0, 50))
        axes.legend(ncols=2)

    return ExperimentResult("Memory balancing", columns, rows, [note], draw)
