"""Which pins hold now. One whose robot or host is away waits for its return."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.assembly.measured_problem import pinned
from roboalloc_ros.fleet.wire.messages import Pin
from roboalloc_ros.model.hosts import check_own_host
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import check_name


def with_pins(problem: Problem, pins: Mapping[str, str]) -> Problem:
    """`pins` are the operator's, as a Pin names them. A robot's own go before the fleet's.

    Where a robot has another host than the fleet, the fleet's pin becomes each other robot's own,
    since `allowed` would bar that host.
    """
    for_all = {
        n: h for n, h in pins.items() if n in problem.algorithms and h in problem.hosts_for(n)
    }
    own: dict[str, dict[str, str]] = {robot: {} for robot in problem.robots}
    for robot, name, host in _robot_pins(problem, pins):
        if problem.algorithms[name].has_one_host:
            for_all.setdefault(name, host)
        else:
            own[robot][name] = host
    for name, host in list(for_all.items()):
        if any(each.get(name, host) != host for each in own.values()):
            del for_all[name]
            for robot in problem.users_of(name):
                own[robot].setdefault(name, host)
    machines = {
        name: dataclasses.replace(machine, pins=own.get(name) or None)
        for name, machine in problem.machines.items()
    }
    return pinned(dataclasses.replace(problem, machines=machines), for_all)


def check_robot_pin(problem: Problem, robot: str, name: str, host: str) -> None:
    """Raise ProblemError unless a plan can give this robot that host."""
    check_name(name, problem.algorithms, "algorithm")
    if not problem.queueing:
        cause = "with 'queueing: false' all robots have the same hosts"
        raise ProblemError(f"{cause}; pin '{name}' for all robots instead")
    if name not in problem.needed_by(robot):
        raise ProblemError(f"{robot} does not need '{name}'")
    check_own_host(problem, name, host, robot)


def _robot_pins(problem: Problem, pins: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """Those that can be kept: first the file's, and then the operator's, which replace them."""
    given = [(r, *x) for r in problem.robots for x in (problem.machines[r].pins or {}).items()]
    given += [(*Pin(*each).subject, each[1]) for each in pins.items()]
    for robot, name, host in given:
        if robot in problem.robots:
            with contextlib.suppress(ProblemError):
                check_robot_pin(problem, robot, name, host)
                yield robot, name, host
