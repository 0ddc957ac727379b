"""The report's part on load: who is served where, and how full each resource is."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.loads import Load, bottleneck_of
from roboalloc_ros.model.routes import hosts_serving, machine_of
from roboalloc_ros.views import load_words as words
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.planned_tasks import served_sentence
from roboalloc_ros.views.report.bars import Bar, BarRow
from roboalloc_ros.views.report.colours import tier_class
from roboalloc_ros.views.sources import runtime_text

_MOST_OTHERS, _NOTABLE = 12, 0.2
_ROOM_FOR_ROBOTS = 240


def load_parts(problem: Problem, plan: Evaluation) -> dict[str, Any]:
    """Each machine's fullest resource has a bar. So have the fullest of the others."""
    fullest: dict[str, Load] = {}
    for load in sorted(plan.loads, key=lambda load: load.busy):
        fullest[load.machine] = load
    notable = (load for load in plan.loads if load.busy >= _NOTABLE)
    others = [load for load in notable if load is not fullest[load.machine]][:_MOST_OTHERS]
    machines = sorted(fullest, key=lambda name: (problem.machines[name].is_robot, natural(name)))
    return {
        "summary": f"{served_sentence(plan.tasks)} {bottleneck_of(plan.loads)}",
        "served": [
            _served_row(problem, plan, name, host, parts)
            for name in problem.order
            for host, parts in hosts_serving(plan.routes, plan.shares, name).items()
        ],
        "machines": [_row(problem, fullest[name]) for name in machines],
        "others": [_row(problem, load) for load in others],
    }


def _served_row(
    problem: Problem, plan: Evaluation, name: str, host: str, parts: Mapping[str, float]
) -> tuple[object, ...]:
    runtime = runtime_text(problem, name, {machine_of(host, robot) for robot in parts})
    which = words.served_text(parts, len(problem.robots), _ROOM_FOR_ROBOTS)
    return name, host, runtime, len(parts), plan.staffing[name].get(host, "on each"), which


def _row(problem: Problem, load: Load) -> BarRow:
    title = f"{load.name}: {words.robots_text(load.robots)}, asking {words.percent(load.demand)}"
    bars = [
        Bar(0, 100, "idle", title),
        Bar(0, 100 * load.busy, tier_class(problem, load.machine), title),
    ]
    what = f"{load.subject} {load.kind}" if load.kind == "workers" else load.kind
    what = f"link to {load.subject}" if load.kind == "link" else what
    if problem.has_several_tasks and load.kind != "workers":
        what = f"{what}: {load.algorithm}"
    return BarRow(load.machine, what, bars, words.percent(load.busy), load.is_full)
