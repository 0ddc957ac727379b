"""The rules for the hosts to which single robots are pinned."""

from __future__ import annotations

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.hosts import check_own_host
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import machine_of


def check_robot_pins(problem: Problem, *, live: bool = False) -> None:
    """Raise ProblemError unless a plan can give each robot the hosts in its `pins`.

    A `live` file may name machines that it does not list, and leave runtimes to measurement.
    """
    first_hosts: dict[str, str] = {}
    for robot in problem.robots:
        for name, host in (problem.machines[robot].pins or {}).items():
            try:
                _check_pin(problem, robot, name, host, live)
                machine = machine_of(host, robot)
                _check_agreement(problem, name, first_hosts.setdefault(name, machine), machine)
            except ProblemError as error:
                raise ProblemError(error.cause, ("machines", robot, "pins", name)) from None


def _check_pin(problem: Problem, robot: str, name: str, host: str, live: bool) -> None:
    if not (problem.queueing is not False if live else problem.is_under_load):
        cause = "a robot has pins of its own only with 'queueing: true'"
        raise ProblemError(f"{cause}; pin '{name}' for all robots instead")
    if name not in problem.needed_by(robot):
        raise ProblemError(f"{robot} does not need '{name}'; take its pin away")
    if not live:
        check_own_host(problem, name, host, robot)
    elif _is_barred(problem, robot, name, host):
        why = "'allowed' or 'state' does not admit it"
        raise ProblemError(f"'{name}' cannot run on '{host}': {why}; choose another host")


def _is_barred(problem: Problem, robot: str, name: str, host: str) -> bool:
    """As far as a live file shows."""
    algorithm = problem.algorithms[name]
    if host in (REQUESTER, robot) and algorithm.allows_requester:
        return False
    machine = problem.machines.get(host)
    return host == REQUESTER or (machine is not None and not algorithm.allows(machine))


def _check_agreement(problem: Problem, name: str, first: str, machine: str) -> None:
    if machine != first and problem.algorithms[name].has_one_host:
        both = " and ".join(sorted((first, machine)))
        raise ProblemError(
            f"'{name}' keeps state for all robots, and is pinned to {both}; "
            "pin it to one host, or give it 'state: none' if any copy will do"
        )
