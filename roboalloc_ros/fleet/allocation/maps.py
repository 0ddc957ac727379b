"""A solver's result as a map."""

from __future__ import annotations

import time
from collections.abc import Mapping

from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Prediction
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.solver import Result

_FALLBACKS = 3


def map_of(problem: Problem, result: Result, pins: Mapping[str, str], reason: str) -> AssignmentMap:
    """`problem` is without the pins, so that a pinned algorithm has fallbacks too."""
    hosts = result.assignment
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
            Assignment(
                name,
                hosts[name],
                fallbacks=_fallbacks(problem, name, hosts[name]),
                pinned=pins.get(name) == hosts[name],
                runtime_seconds=runtime_on(problem, name, hosts[name]),
            )
            for name in result.order
        ),
        predictions=tuple(
            Prediction(robot, seconds, result.machine_memory[robot])
            for robot, seconds in result.response_times.items()
        ),
    )


def runtime_on(problem: Problem, name: str, host: str) -> float:
    """For `requester`, the mean over the robots. 0 if it is not known."""
    names = problem.robots if host == REQUESTER else (host,)
    machines = [problem.machines[name] for name in names if name in problem.machines]
    runtimes = map(problem.algorithms[name].runtime_on, machines)
    times = [seconds for seconds in runtimes if seconds is not None]
    return sum(times) / len(times) if times else 0.0


def moves(old: AssignmentMap, new: AssignmentMap) -> tuple[str, ...]:
    before = old.hosts
    return tuple(
        f"{name}: {before[name]} -> {host}" if name in before else f"{name}: {host}"
        for name, host in new.hosts.items()
        if before.get(name) != host
    )


def _fallbacks(problem: Problem, name: str, host: str) -> tuple[str, ...]:
    """Servers before robots, and the quickest first."""
    others = [problem.machines[h] for h in problem.hosts_for(name) if h not in (host, REQUESTER)]
    others.sort(
        key=lambda machine: (machine.is_robot, problem.algorithms[name].runtime_on(machine))
    )
    return tuple(machine.name for machine in others[:_FALLBACKS])
