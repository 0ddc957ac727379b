"""Which pins hold now. One whose robot or host is away waits for its return."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.assembly.measured_problem import pinned
from roboalloc_ros.fleet.wire.messages import Pin
from roboalloc_ros.model.evaluation import check_own_host
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import check_name


def with_pins(problem: Problem, pins: Mapping[str, str]) -> Problem:
    """`pins` are the operator's, as a Pin names them. A robot's own go before the fleet's.

    Where a robot has another host than the fleet, the fleet's pin becomes each other robot's own,
    since `allowed` would bar that host.
    """
    own, for_all = robot_pins(problem, pins), dict(pins)
    for name, host in pins.items():
        is_overruled = any(each.get(name, host) != host for each in own.values())
        if is_overruled and host in problem.hosts_for(name):
            del for_all[name]
            for robot in problem.users_of(name):
                own[robot].setdefault(name, host)
    machines = {
        name: dataclasses.replace(machine, pins=own.get(name) or None)
        for name, machine in problem.machines.items()
    }
    return pinned(dataclasses.replace(problem, machines=machines), for_all)


def robot_pins(problem: Problem, pins: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """By robot: those of the file, and over them the operator's, as far as they can be kept."""
    given = [(r, *x) for r in problem.robots for x in (problem.machines[r].pins or {}).items()]
    given += [(*Pin(*each).subject, each[1]) for each in pins.items()]
    own: dict[str, dict[str, str]] = {robot: {} for robot in problem.robots}
    for robot, name, host in given:
        if robot in own and _can_be_kept(problem, robot, name, host):
            own[robot][name] = host
    return own


def check_robot_pin(problem: Problem, robot: str, name: str, host: str) -> None:
    """Raise ProblemError unless a plan can give this robot that host."""
    check_name(name, problem.algorithms, "algorithm")
    instead = f"pin '{name}' for all robots instead"
    if not problem.queueing:
        raise ProblemError(f"with 'queueing: false' all robots have the same hosts; {instead}")
    if name not in problem.needed_by(robot):
        raise ProblemError(f"{robot} does not need '{name}'")
    if problem.algorithms[name].has_one_host:
        raise ProblemError(
            f"'{name}' keeps state for all robots, and so has one host; {instead}, "
            "or give it 'state: none' if any copy will do"
        )
    check_own_host(problem, name, host, robot)


def _can_be_kept(problem: Problem, robot: str, name: str, host: str) -> bool:
    try:
        check_robot_pin(problem, robot, name, host)
    except ProblemError:
        return False
    return True
