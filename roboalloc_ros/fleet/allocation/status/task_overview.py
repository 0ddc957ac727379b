"""Each task of each robot: what it measures, beside the model's view of the map."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.members.task_reports import task_load
from roboalloc_ros.fleet.wire.documents import (
    WELL_SERVED,
    RouteShare,
    RouteStep,
    TaskLoad,
    TaskStatus,
    VariantUse,
    steps_of,
)
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.fleet.wire.validation import MAX_ITEMS
from roboalloc_ros.model.figures import Evaluation, TaskFigures, finite
from roboalloc_ros.model.parts import ROBOT, Machine, Task
from roboalloc_ros.model.queueing.loads import CORES, GPU, RADIO, WORKERS, Load
from roboalloc_ros.model.routes import machine_of


class TaskOverview:
    """Call it under the loop's lock. `score` is that of `plan`, if it can be scored.

    `guessed` has each task and robot for which that is no prediction.
    """

    def __init__(
        self,
        membership: Membership,
        plan: AssignmentMap,
        score: Evaluation | None,
        guessed: Collection[tuple[str, str]],
    ) -> None:
        self._membership = membership
        self._plan = plan
        self._guessed = guessed
        self._routes = plan.routes
        self._homes = membership.states().homes
        self._figures = score.tasks if score else {}
        self._variants = score.variants if score else {}
        self._full = [load for load in score.loads if load.is_full] if score else []

    def rows(self) -> tuple[TaskStatus, ...]:
        rows = sorted(self._rows(), key=lambda row: (-row.priority, row.task, row.robot))
        return tuple(rows[:MAX_ITEMS])

    def _rows(self) -> Iterator[TaskStatus]:
        file, known = self._membership.problem, self._membership
        loads, documents = known.loads(), known.documents()
        for name, profile in known.eligible().items():
            robot = file.machines.get(name) or Machine(name, profile.tier)
            load = loads.get(name) or MachineLoad(name, "")
            for task in file.live_tasks.values() if profile.tier == ROBOT else ():
                if not file.needed_by(name).isdisjoint(task.algorithms):
                    yield self._row(robot, task, task_load(task.name, load, documents))

    def _row(self, robot: Machine, task: Task, load: TaskLoad) -> TaskStatus:
        planned = self._figures.get(task.name, {}).get(robot.name)
        figures = None if (task.name, robot.name) in self._guessed else planned
        follows_map = self._membership.members[robot.name].document_epoch == self._plan.epoch
        file = self._membership.problem
        declared = 0.0 if file.sets_own_pace(task) else robot.rate_of(task) or 0.0
        is_stream = file.algorithms[task.algorithms[0]].is_stream
        asked = min(declared or math.inf, load.demand_rate)
        is_served = load.route and load.age_seconds is not None
        route = load.route if is_served else self._planned_route(robot.name, task)
        route = self._at_home(robot.name, task, route)
        shares = load.shares if is_served else _planned_shares(planned, robot.name)
        is_short = not load.unpaced and 0 < load.served_rate < WELL_SERVED * asked
        return TaskStatus(
            task.name,
            robot.name,
            task.priority,
            asked,
            load.served_rate,
            figures.rate if figures else None,
            load.unpaced and not declared,
            0 if is_stream else max(load.in_flight, 1),
            load.age_seconds,
            load.response_seconds if follows_map else None,
            finite(figures.response_time) if figures else None,
            robot.deadline_of(task),
            route,
            _blamed(self._full, load, robot.name, steps_of(route, shares)) if is_short else "",
            load.answered,
            load.failed,
            load.deadline_misses,
            load.dropped_frames,
            load.expired,
            load.lost_messages,
            is_stream,
            load.staleness_seconds,
            finite(figures.staleness) if figures else None,
            load.p95_seconds if follows_map else None,
            finite(figures.p95) if figures else None,
            shares,
            load.variants if is_served else self._planned_variants(robot.name, task),
        )

    def _planned_variants(self, robot: str, task: Task) -> tuple[VariantUse, ...]:
        own = self._variants.get(robot, {})
        return tuple(VariantUse(name, own[name]) for name in task.algorithms if name in own)

    def _at_home(self, robot: str, task: Task, route: Sequence[RouteStep]) -> tuple[RouteStep, ...]:
        """What holds state runs where that is, whatever the map says, unless that host failed."""
        avoided = self._membership.members[robot].heartbeat.avoided
        homes = {name: self._homes.get(name, {}).get(robot) for name in task.algorithms}
        hosts = {step.algorithm: step.machine for step in route}
        hosts |= {name: home for name, home in homes.items() if home and home not in avoided}
        return tuple(RouteStep(*each) for each in hosts.items())

    def _planned_route(self, robot: str, task: Task) -> tuple[RouteStep, ...]:
        hosts: Mapping[str, str] = self._routes.get(robot) or self._plan.hosts
        needed = self._membership.problem.needed_by(robot).intersection(task.algorithms)
        return tuple(RouteStep(n, machine_of(hosts[n], robot)) for n in hosts if n in needed)


def _planned_shares(figures: TaskFigures | None, robot: str) -> tuple[RouteShare, ...]:
    return tuple(
        RouteShare(tuple(RouteStep(n, machine_of(h, robot)) for n, h in x.route.items()), x.share)
        for x in (figures.shares if figures else ())
    )


def is_used(resource: Load, robot: str, route: Sequence[RouteStep]) -> bool:
    """By a task on this route."""
    machines = {robot, *(each.machine for each in route)}
    if resource.kind == WORKERS:
        here = (each.algorithm for each in route if each.machine == resource.machine)
        return any(f"{resource.subject} (".startswith(f"{name} (") for name in here)
    if resource.kind in (CORES, GPU):
        return any(each.machine == resource.machine for each in route)
    return len(machines) > 1 and (resource.kind == RADIO or resource.machine in machines)


def _blamed(full: Sequence[Load], load: TaskLoad, robot: str, route: Sequence[RouteStep]) -> str:
    """What fills a resource that the task uses, its own first; else its own slowest algorithm."""
    used = [each for each in full if is_used(each, robot, route)]
    return min(used, key=lambda each: each.task != load.task).algorithm if used else load.slowest
