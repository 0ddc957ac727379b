"""How the tasks of a live fleet fare, in the words that every live view uses."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import (
    WELL_SERVED,
    RouteStep,
    StatusDocument,
    TaskStatus,
    steps_of,
)
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.units import format_seconds, rounded
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.load_words import host_parts, hosts_text, rate_text, robot_list, span_text

NO_TASKS = StatusDocument()

_DIGITS = 2
"""A third is noise, which would have the picture sent again and again."""
_SHARE_STEPS = 20  # for the same reason


class TaskState(enum.IntEnum):
    """How a robot's task fares, the worst first. The names, in lower case, are diagnostic kinds."""

    NO_RESULTS = enum.auto()
    TOO_FEW_RESULTS = enum.auto()
    LATE = enum.auto()
    STARTING = enum.auto()
    SERVED = enum.auto()
    IDLE = enum.auto()

    @property
    def level(self) -> int:
        """As a finding's; 0 if nothing is wrong."""
        if self is TaskState.NO_RESULTS:
            return status.ERROR
        return status.WARNING if self < TaskState.SERVED else 0


_OF_A_STREAM = {TaskState.NO_RESULTS: "nothing is fed", TaskState.TOO_FEW_RESULTS: "falls behind"}


def state_of(task: TaskStatus) -> TaskState:
    """A rate takes a few results, and an age only one. A caller that never rests asks for more
    than anything serves, so it never gets too few.
    """
    if not task.served_rate:
        if not task.demand_rate:
            return TaskState.IDLE
        return TaskState.NO_RESULTS if task.age_seconds is None else TaskState.STARTING
    if not task.unpaced and task.served_rate < WELL_SERVED * task.demand_rate:
        return TaskState.TOO_FEW_RESULTS
    if task.deadline_seconds and (task.response_seconds or 0.0) > task.deadline_seconds:
        return TaskState.LATE
    return TaskState.SERVED


def tasks_in(
    fleet: FleetStatus, load: FleetLoad, document: StatusDocument
) -> tuple[TaskStatus, ...]:
    """An older allocator sends no document. Its robots have one task, of all algorithms."""
    if document.tasks:
        return document.tasks
    routes = fleet.map.routes
    return tuple(
        TaskStatus(
            "all",
            each.robot,
            demand_rate=each.demand_rate,
            served_rate=each.served_rate,
            unpaced=each.unpaced,
            route=tuple(RouteStep(*pair) for pair in routes.get(each.robot, {}).items()),
        )
        for each in load.robots
        if each.demand_rate
    )


def are_several(tasks: Iterable[TaskStatus]) -> bool:
    """Then a robot has no one response time, and no one critical path."""
    return len({each.task for each in tasks}) > 1


def task_names(tasks: Iterable[TaskStatus]) -> dict[str, str]:
    """The task of each algorithm."""
    return {step.algorithm: each.task for each in tasks for step in each.route}


def blamed(tasks: Sequence[TaskStatus]) -> dict[tuple[str, str], list[str]]:
    """For an algorithm and its host, as a map names it, the robots that it slows.

    One of another task slows a task on the machines that both use.
    """
    running = {step for each in tasks for step in steps_of(each.route, each.shares)}
    robots: dict[tuple[str, str], dict[str, None]] = {}
    for each in filter(_culprit, tasks):
        steps = steps_of(each.route, each.shares)
        own = {step.machine for step in steps if step.algorithm == each.bottleneck}
        for machine in own or {each.robot, *(step.machine for step in steps)}:
            if RouteStep(each.bottleneck, machine) in running:
                host = REQUESTER if machine == each.robot else machine
                robots.setdefault((each.bottleneck, host), {})[each.robot] = None
    return {place: list(names) for place, names in robots.items()}


def tasks_json(document: StatusDocument) -> dict[str, dict[str, dict[str, Any]]]:
    found: dict[str, dict[str, dict[str, Any]]] = {}
    for each in document.tasks:
        figures: dict[str, Any] = dataclasses.asdict(each) | {
            "route": {step.algorithm: step.machine for step in each.route},
            "shares": _shares_json(each),
            "state": state_of(each).name.lower(),
        }
        found.setdefault(figures.pop("task"), {})[figures.pop("robot")] = figures
    return found


def freshness_json(document: StatusDocument) -> dict[str, Any]:
    """`staleness` is by robot, that of its stalest task. `shares` is as in a plan's JSON."""
    measured: dict[str, list[float]] = {each.robot: [] for each in document.tasks}
    shares: dict[str, dict[str, Any]] = {}
    for each in document.tasks:
        measured[each.robot] += filter(None, [each.staleness_seconds])
        if each.shares:
            shares.setdefault(each.task, {})[each.robot] = _shares_json(each)
    staleness = {robot: max(figures, default=None) for robot, figures in measured.items()}
    return {"staleness": staleness, "shares": shares}


@dataclass(frozen=True)
class TaskLine:
    """One task, on one robot or on several that fare alike.

    Figures of several robots are given as a range, and never added up.
    """

    members: tuple[TaskStatus, ...]

    @property
    def task(self) -> str:
        return self.members[0].task

    @property
    def state(self) -> TaskState:
        return state_of(self.members[0])

    @property
    def is_stream(self) -> bool:
        """Then its figures are of the messages that it is fed, and not of results."""
        return self.members[0].is_stream

    def robots(self, room: int) -> str:
        """Several are named as far as `room` characters go, and counted beyond that."""
        names = [each.robot for each in self.members]
        return robot_list(names, 0, room) if names[1:] else names[0]

    def rate(self) -> str:
        """The results a second that each robot gets, of those that it asks for."""
        if self.state is TaskState.IDLE:
            return ""
        served = "?" if self.state is TaskState.STARTING else _rates(map(_served, self.members))
        asked = _rates(filter(None, map(_asked, self.members)))
        return f"{served} of {asked}" if asked else served

    def age(self) -> str:
        ages = (each.age_seconds for each in self.members if each.age_seconds is not None)
        return span_text(ages, format_seconds, _DIGITS)

    def staleness(self) -> str:
        figures = (each.staleness_seconds for each in self.members)
        return span_text((each for each in figures if each is not None), format_seconds, _DIGITS)

    def hosts(self) -> str:
        return hosts_text([_parts_of(each) for each in self.members])

    def note(self) -> str:
        """Its state unless all is well, and any messages lost since its robot started."""
        counts = sorted({each.lost_messages for each in self.members})
        span = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
        lost = f"lost messages: {span}" if counts[0] else ""
        return ", ".join(filter(None, (self._state_text(), lost)))

    def sentence(self) -> str:
        rate, age, hosts = self.rate(), self.age(), self.hosts()
        if self.is_stream:
            rate, age = rate and f"{rate} messages", age and f"fed after {age}"
        elif age:
            age = f"{age} old"
        stale = self.staleness() and f"staleness {self.staleness()}"
        figures = (rate and f"{rate} a second", age, stale, hosts and f"on {hosts}")
        return "; ".join(filter(None, (self.note(), ", ".join(filter(None, figures)))))

    def _state_text(self) -> str:
        culprit = _culprit(self.members[0])
        if culprit and not (self.is_stream and culprit in task_names(self.members)):
            return f"slowed by {culprit}"
        if self.is_stream and self.state in _OF_A_STREAM:
            return _OF_A_STREAM[self.state]
        if self.state is TaskState.LATE:
            deadlines = (each.deadline_seconds or 0.0 for each in self.members)
            return f"late: over {span_text(deadlines, format_seconds, 3)}"
        is_plain = self.state is TaskState.SERVED
        return "" if is_plain else self.state.name.lower().replace("_", " ")


def task_lines(tasks: Sequence[TaskStatus], room: int | None = None) -> list[TaskLine]:
    """The worst come first. If there are more than `room`, robots that fare alike share a line.

    Those on different hosts share one only if there is no room otherwise.
    """
    likenesses: tuple[Callable[[TaskStatus], Hashable], ...] = (
        lambda each: each.robot,
        _hosts_of,
        lambda each: None,
    )
    ranked = sorted(tasks, key=_rank)
    for likeness in likenesses:
        alike: dict[Hashable, list[TaskStatus]] = {}
        for each in ranked:
            key = each.task, state_of(each), _culprit(each), not each.lost_messages, likeness(each)
            alike.setdefault(key, []).append(each)
        if room is None or len(alike) <= room:
            break
    return [TaskLine(tuple(members)) for members in alike.values()]


def task_findings(tasks: Sequence[TaskStatus]) -> list[Finding]:
    """Each task in trouble, as a finding about its robot."""
    troubled = (line for line in task_lines(tasks) if line.state.level)
    return [
        Finding(
            line.state.level,
            line.members[0].robot,
            line.state.name.lower(),
            f"{line.task}: {line.sentence()}",
        )
        for line in troubled
    ]


def _rank(task: TaskStatus) -> tuple[Any, ...]:
    """Idle ones keep their place, so that rows hold still while callers come and go."""
    worst = min(state_of(task), TaskState.SERVED)
    return worst, -task.priority, natural(task.task), natural(task.robot)


def _culprit(task: TaskStatus) -> str:
    """An algorithm's slowness explains too few results, but not none at all."""
    return task.bottleneck if state_of(task) is TaskState.TOO_FEW_RESULTS else ""


def _rates(rates: Iterable[float]) -> str:
    """A sensor of 125 Hz keeps its third digit."""
    return span_text((rounded(x, _DIGITS) if x < 100 else x for x in rates), rate_text, 3)


def _asked(task: TaskStatus) -> float:
    return 0.0 if task.unpaced else task.demand_rate


def _served(task: TaskStatus) -> float:
    """The two are counted over slightly different spans, so more can seem served than asked."""
    return min(task.served_rate, _asked(task) or task.served_rate)


def _parts_of(task: TaskStatus) -> dict[str, float]:
    routes = [(x.route, round(x.share * _SHARE_STEPS) / _SHARE_STEPS) for x in task.shares]
    hosts = (([x.machine for x in route], share) for route, share in routes or [(task.route, 1.0)])
    return host_parts(task.robot, hosts)


def _hosts_of(task: TaskStatus) -> frozenset[str]:
    return frozenset(_parts_of(task))


def _shares_json(task: TaskStatus) -> list[dict[str, Any]]:
    return [
        {"route": {step.algorithm: step.machine for step in each.route}, "share": each.share}
        for each in task.shares
    ]
