"""How the fleet copes with its work: the model's view of the map, beside what is measured."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from roboalloc_ros.fleet.allocation.status.task_overview import is_used
from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import WELL_SERVED, TaskStatus, steps_of
from roboalloc_ros.fleet.wire.load import FleetLoad, MachineLoad, ResourceLoad, RobotLoad
from roboalloc_ros.fleet.wire.status import Finding
from roboalloc_ros.fleet.wire.validation import MAX_ITEMS, clip
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import loads as kinds
from roboalloc_ros.model.queueing.loads import Load, bottleneck_of
from roboalloc_ros.model.robot_tasks import most_urgent

_MOST_FIGURE = 1e6


def fleet_load(
    epoch: int, problem: Problem | None, score: Evaluation | None, loads: Mapping[str, MachineLoad]
) -> FleetLoad:
    if problem is None:
        return FleetLoad(epoch)
    robots = []
    for name in problem.robots:
        load = loads.get(name) or MachineLoad(name, "")
        asked = most_urgent(problem, name).rate or load.demand_rate
        predicted = score.rates[name] if score else 0.0
        robots.append(
            RobotLoad(name, asked, predicted, load.served_rate, load.in_flight, load.unpaced)
        )
    found = score.loads[:MAX_ITEMS] if score else ()
    resources = tuple(_resource(each, _used(each, problem, loads)) for each in found)
    return FleetLoad(epoch, tuple(robots), resources, clip(_bottleneck(found, robots)))


def overload_findings(rows: Sequence[TaskStatus], score: Evaluation | None) -> Iterator[Finding]:
    """For each task that a full resource keeps short. A caller that never rests is no overload."""
    if not score:
        return
    by_task: dict[str, list[TaskStatus]] = {}
    for row in rows:
        if not row.unpaced and row.predicted_rate is not None:
            by_task.setdefault(row.task, []).append(row)
    for task, paced in by_task.items():
        predicted = [min(row.predicted_rate or 0.0, row.demand_rate) for row in paced]
        pairs = zip(predicted, paced, strict=True)
        short = [x for rate, x in pairs if max(rate, x.served_rate) < WELL_SERVED * x.demand_rate]
        full = (load for load in score.loads if load.is_full)
        used = [
            x for x in full if any(is_used(x, r.robot, steps_of(r.route, r.shares)) for r in short)
        ]
        if used:
            loads = [min(used, key=lambda load: load.task != task), *score.loads]
            asked = sum(row.demand_rate for row in paced)
            whose = f" of {task}" if len(score.tasks) > 1 else ""
            unit = "messages" if paced[0].is_stream else "requests"
            outcome = f"The map serves {sum(predicted):.3g} of {asked:.3g} {unit} a second{whose}"
            message = clip(f"{bottleneck_of(loads)} {outcome}")
            yield Finding(status.WARNING, loads[0].machine, "overloaded", message)


def _bottleneck(found: tuple[Load, ...], robots: list[RobotLoad]) -> str:
    if found and found[0].is_full and all(r.unpaced for r in robots if r.demand_rate):
        return f"The bottleneck is {found[0].name}, kept full by callers that never rest."
    return bottleneck_of(found)


def _used(load: Load, problem: Problem, loads: Mapping[str, MachineLoad]) -> float:
    if load.kind == kinds.RADIO:
        on_it = (loads[name] for name in loads.keys() & problem.radio_members[load.subject])
        return sum(each.sent_bandwidth + each.received_bandwidth for each in on_it)
    measured = loads.get(load.machine) or MachineLoad(load.machine, "")
    workers = sum(a.busy_workers for a in measured.algorithms if a.algorithm == load.subject)
    by_kind = {
        kinds.WORKERS: workers,
        kinds.CORES: measured.busy_cores,
        kinds.SENDING: measured.sent_bandwidth,
        kinds.RECEIVING: measured.received_bandwidth,
    }
    return by_kind.get(load.kind, 0.0)


def _resource(load: Load, used: float) -> ResourceLoad:
    what = load.kind, load.machine, load.subject, min(load.capacity, 1e15), load.robots
    return ResourceLoad(
        *what, min(load.demand, _MOST_FIGURE), load.busy, min(used / load.capacity, 1.0)
    )
