"""A solver's result as a map."""

from __future__ import annotations

import itertools
import time
from collections.abc import Collection, Iterator, Mapping, Sequence

from roboalloc_ros.fleet.wire.documents import (
    MapDocument,
    RouteShare,
    RouteStep,
    TaskForecast,
    VariantUse,
)
from roboalloc_ros.fleet.wire.messages import (
    Assignment,
    AssignmentMap,
    Pin,
    Prediction,
    WorkerCount,
)
from roboalloc_ros.fleet.wire.validation import MAX_ITEMS, clip
from roboalloc_ros.model.figures import TaskFigures, finite
from roboalloc_ros.model.parts import AUTO, REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import GUESSED
from roboalloc_ros.model.routes import Staffing, machine_of, served_by
from roboalloc_ros.solver import Result

_FALLBACKS = 3


def map_of(problem: Problem, result: Result, pins: Mapping[str, str], reason: str) -> AssignmentMap:
    """`problem` is without the operator's `pins`, so that a pinned algorithm has fallbacks too."""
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
        _forecast(task, robot, figures, result)
        for task, robots in result.tasks.items()
        for robot, figures in robots.items()
    )
    return MapDocument(tasks=tuple(itertools.islice(forecasts, MAX_ITEMS)))


def auto_staffing(problem: Problem, result: Result) -> Staffing | None:
    """The part of the result's staffing that the problem does not settle."""
    chosen = {
        n: x for n, x in result.staffing.items() if problem.runnables[n].workers == AUTO and x
    }
    return chosen or None


def counts_of(staffing: Staffing | None) -> tuple[WorkerCount, ...]:
    hosts = (staffing or {}).items()
    return tuple(WorkerCount(name, *each) for name, counts in hosts for each in counts.items())


def runtime_on(problem: Problem, name: str, host: str, robots: Sequence[str] = ()) -> float:
    """For `requester`, the mean over the robots. 0 if it is not known, or only guessed."""
    names = (robots or problem.robots) if host == REQUESTER else (host,)
    machines = [problem.machines[name] for name in names if name in problem.machines]
    known = (each for each in machines if problem.provenance.of_runtime(name, each) != GUESSED)
    runtimes = map(problem.runnables[name].runtime_on, known)
    times = [seconds for seconds in runtimes if seconds is not None]
    return sum(times) / len(times) if times else 0.0


def _forecast(task: str, robot: str, figures: TaskFigures, result: Result) -> TaskForecast:
    order, own = result.order, result.variants.get(robot, {})
    variants = tuple(VariantUse(name, own[name]) for name in own if name in figures.route)
    shares = (
        RouteShare(tuple(RouteStep(n, each.route[n]) for n in order if n in each.route), each.share)
        for each in figures.shares
    )
    response, staleness, p95 = map(finite, (figures.response_time, figures.staleness, figures.p95))
    return TaskForecast(
        task, robot, figures.rate, response, staleness, p95, tuple(shares), variants
    )


def _entries(
    problem: Problem, result: Result, name: str, pins: Mapping[str, str]
) -> Iterator[Assignment]:
    """The general entry, and then those that name their robots.

    There is one for each other host, and one more where only some of a host's robots are pinned.
    """
    groups: dict[tuple[str, bool], list[str]] = {}
    for host, robots in served_by(result.routes, name).items():
        for robot in robots:
            groups.setdefault((host, _is_pinned(problem, pins, robot, name, host)), []).append(
                robot
            )
    usual = result.assignment[name]
    general = min((x for x in groups if x[0] == usual), default=(usual, pins.get(name) == usual))
    for host, is_pinned in dict.fromkeys((general, *groups)):
        robots = groups.get((host, is_pinned), [])
        yield Assignment(
            name,
            host,
            robots=() if (host, is_pinned) == general else tuple(robots),
            fallbacks=_fallbacks(problem, name, host, _dealt_to(result, name, robots)),
            pinned=is_pinned,
            runtime_seconds=runtime_on(
                problem, _slowest(problem, result, name, robots), host, robots
            ),
        )


def _slowest(problem: Problem, result: Result, name: str, robots: Sequence[str]) -> str:
    """An entry has one runtime, so it has that of the best variant that any of its robots has."""
    used = {result.variants.get(robot, {}).get(name) for robot in robots}
    return next((x.name for x in problem.algorithms[name].runnables if x.variant in used), name)


def _is_pinned(problem: Problem, pins: Mapping[str, str], robot: str, name: str, host: str) -> bool:
    own = pins.get(Pin.of_robot(robot, name, host).algorithm)
    chosen = own, (problem.machines[robot].pins or {}).get(name), pins.get(name)
    return any(machine_of(each, robot) == machine_of(host, robot) for each in chosen if each)


def _dealt_to(result: Result, name: str, robots: Sequence[str]) -> set[str]:
    figures = (
        tasks[robot] for tasks in result.tasks.values() for robot in robots if robot in tasks
    )
    return {x.route[name] for each in figures for x in each.shares if name in x.route}


def _fallbacks(problem: Problem, name: str, host: str, loaded: Collection[str]) -> tuple[str, ...]:
    """Those that have it loaded come first. Then servers before robots, and the quickest first."""
    others = [problem.machines[h] for h in problem.hosts_for(name) if h not in (host, REQUESTER)]
    runtime_of = problem.algorithms[name].runtime_on
    others.sort(key=lambda each: (each.name not in loaded, each.is_robot, runtime_of(each)))
    return tuple(machine.name for machine in others[:_FALLBACKS])
