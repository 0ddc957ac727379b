"""A solver's result as a map."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator, Mapping, Sequence

from roboalloc_ros.fleet.wire.documents import MapDocument, TaskForecast
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Prediction, WorkerCount
from roboalloc_ros.fleet.wire.validation import MAX_ITEMS, clip
from roboalloc_ros.model.figures import finite
from roboalloc_ros.model.parts import AUTO, REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Staffing, served_by
from roboalloc_ros.solver import Result

_FALLBACKS = 3
_ROBOTS_NAMED = 3


def map_of(problem: Problem, result: Result, pins: Mapping[str, str], reason: str) -> AssignmentMap:
    """`problem` is without the pins, so that a pinned algorithm has fallbacks too."""
    return AssignmentMap(
        unix_seconds=time.time(),
        reason=clip(reason),
        objective=result.objective,
        status=result.status,
        value=result.value,
        bound=result.bound,
        time_seconds=result.time,
        memory_bytes=result.memory,
        assignments=tuple(
            entry for name in result.order for entry in _entries(problem, result, name, pins)
        ),
        predictions=tuple(
            Prediction(robot, seconds, result.machine_memory[robot])
            for robot, seconds in result.response_times.items()
        ),
    )


def document_of(result: Result) -> MapDocument:
    forecasts = (
        TaskForecast(task, robot, figures.rate, finite(figures.response_time))
        for task, robots in result.tasks.items()
        for robot, figures in robots.items()
    )
    return MapDocument(tasks=tuple(itertools.islice(forecasts, MAX_ITEMS)))


def auto_staffing(problem: Problem, result: Result) -> Staffing | None:
    """The part of the result's staffing that the problem does not settle."""
    chosen = {
        n: x for n, x in result.staffing.items() if problem.algorithms[n].workers == AUTO and x
    }
    return chosen or None


def counts_of(staffing: Staffing | None) -> tuple[WorkerCount, ...]:
    hosts = (staffing or {}).items()
    return tuple(WorkerCount(name, *each) for name, counts in hosts for each in counts.items())


def runtime_on(problem: Problem, name: str, host: str, robots: Sequence[str] = ()) -> float:
    """For `requester`, the mean over the robots. 0 if it is not known."""
    names = (robots or problem.robots) if host == REQUESTER else (host,)
    machines = [problem.machines[name] for name in names if name in problem.machines]
    runtimes = map(problem.algorithms[name].runtime_on, machines)
    times = [seconds for seconds in runtimes if seconds is not None]
    return sum(times) / len(times) if times else 0.0


def moves(old: AssignmentMap, new: AssignmentMap) -> tuple[str, ...]:
    """Robots are named where only some of them make a move."""
    old_routes, new_routes = old.routes, new.routes or {"": new.hosts}
    old_hosts, told = old.hosts, []
    for name in new.hosts:
        movers: dict[tuple[str, str], list[str]] = {}
        for robot, route in new_routes.items():
            before = old_routes.get(robot, old_hosts).get(name, "")
            if before != route[name]:
                movers.setdefault((before, route[name]), []).append(robot)
        for (before, host), robots in movers.items():
            who = "" if len(robots) == len(new_routes) else f" for {_some(robots)}"
            told.append(f"{name}: {before} -> {host}{who}" if before else f"{name}: {host}{who}")
    return tuple(told)


def _some(robots: Sequence[str]) -> str:
    return ", ".join(robots) if len(robots) <= _ROBOTS_NAMED else f"{len(robots)} robots"


def _entries(
    problem: Problem, result: Result, name: str, pins: Mapping[str, str]
) -> Iterator[Assignment]:
    """The general entry, and then one for each other host, which names its robots."""
    usual, served = result.assignment[name], served_by(result.routes, name)
    for host in dict.fromkeys((usual, *served)):
        robots = served.get(host, [])
        yield Assignment(
            name,
            host,
            robots=() if host == usual else tuple(robots),
            fallbacks=_fallbacks(problem, name, host),
            pinned=pins.get(name) == host,
            runtime_seconds=runtime_on(problem, name, host, robots),
        )


def _fallbacks(problem: Problem, name: str, host: str) -> tuple[str, ...]:
    """Servers before robots, and the quickest first."""
    others = [problem.machines[h] for h in problem.hosts_for(name) if h not in (host, REQUESTER)]
    others.sort(
        key=lambda machine: (machine.is_robot, problem.algorithms[name].runtime_on(machine))
    )
    return tuple(machine.name for machine in others[:_FALLBACKS])
