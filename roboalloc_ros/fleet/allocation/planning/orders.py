"""What an operator's order asks for."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.planning.pins import check_robot_pin
from roboalloc_ros.fleet.wire.messages import UNTRIED, Order, Pin, Profile
from roboalloc_ros.model.evaluation import check_host
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import machine_of
from roboalloc_ros.model.validation import check_name

_PINS_NAMED = 3


def pins_after(
    order: Order,
    before: Mapping[str, str],
    file: Problem,
    problem: Problem,
    profiles: Mapping[str, Profile],
) -> dict[str, str]:
    """Raises ProblemError for a pin that cannot be kept."""
    pins = {} if order.clear_pins else dict(before)
    for pin in order.pins:
        robot, name = pin.subject
        check_name(name, file.algorithms, "algorithm")
        if pin.host:
            _check_pin(pin, file, problem, profiles)
        elif robot and pin.algorithm not in before:
            _check_freeing(robot, name, file, problem)
        pins[pin.algorithm] = pin.host
    return {name: host for name, host in pins.items() if host}


def reason_for(order: Order) -> str:
    parts = [order.objective] if order.objective else []
    if order.clear_pins:
        parts.append("pins cleared")
    for pin in order.pins[:_PINS_NAMED]:
        robot, name = pin.subject
        words = f"{name} on {pin.host}" if pin.host else f"{name} freed"
        parts.append(f"{words} for {robot}" if robot else words)
    if len(order.pins) > _PINS_NAMED:
        parts.append("...")
    return f"requested: {', '.join(parts)}" if parts else "requested"


def _check_pin(pin: Pin, file: Problem, problem: Problem, profiles: Mapping[str, Profile]) -> None:
    robot, name = pin.subject
    if name not in problem.algorithms:
        raise ProblemError(f"the task of '{name}' is left out of the plan; see status")
    machine = machine_of(pin.host, robot)
    if machine in profiles and pin.host not in problem.hosts_for(name):
        for each in profiles[machine].algorithms:
            if each.algorithm == name and each.why not in ("", UNTRIED):
                raise ProblemError(f"'{name}' cannot run on '{machine}': {each.why}")
    if not robot:
        check_host(problem, name, pin.host)
        return
    check_name(robot, dict.fromkeys((*file.robots, *problem.robots)), "robot")
    if robot not in problem.robots:
        raise ProblemError(f"{robot} is not in the plan now; see status")
    if problem.algorithms[name].has_one_host:
        raise ProblemError(
            f"'{name}' keeps state for all robots, and so has one host; pin '{name}' for all "
            "robots instead, or give it 'state: none' if any copy will do"
        )
    check_robot_pin(problem, robot, name, pin.host)


def _check_freeing(robot: str, name: str, file: Problem, problem: Problem) -> None:
    """Of a pin that no order has set."""
    check_name(robot, dict.fromkeys((*file.robots, *problem.robots)), "robot")
    if robot in file.robots and name in (file.machines[robot].pins or {}):
        raise ProblemError(f"the problem file pins '{name}' for {robot}; take it out there")
