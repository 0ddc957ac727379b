"""When a limit counts as broken, and the sentence that says so."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from roboalloc_ros.model.figures import ByTask, TaskFigures
from roboalloc_ros.model.parts import Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks, who
from roboalloc_ros.model.routes import machine_of
from roboalloc_ros.model.units import format_bytes, format_seconds

ROUNDING = 1e-12
"""The share by which a sum may pass its limit: 0.1 s and 0.2 s meet a deadline of 0.3 s."""


def breaches(
    problem: Problem,
    tasks: ByTask,
    memory: Mapping[str, float],
    loads: Mapping[str, float],
) -> Iterator[str]:
    """A sentence for each limit or pin that these tasks, memories and loads break."""
    for name, machine in problem.machines.items():
        if exceeds(memory[name], machine.memory):
            yield _memory_breach(machine, memory[name])
    loses_after = {each.key: each.loses_after for each in robot_tasks(problem)}
    for task, robots in tasks.items():
        for robot, each in robots.items():
            seconds, deadline = each.response_time, each.deadline
            if seconds < math.inf and exceeds(seconds, loses_after[task, robot]):
                yield _pace_breach(who(problem, task, robot), each)
            elif seconds == math.inf or (deadline is not None and exceeds(seconds, deadline)):
                yield _time_breach(who(problem, task, robot), seconds, deadline)
            yield from _pin_breaches(problem.machines[robot], each)
    for name, machine in problem.machines.items():
        if machine.slots and exceeds(loads[name], problem.max_load * machine.slots):
            yield _load_breach(machine, loads[name], problem.max_load)


def exceeds(figure: float, limit: float) -> bool:
    return figure > limit * (1 + ROUNDING)


def _pin_breaches(robot: Machine, figures: TaskFigures) -> Iterator[str]:
    for name, pin in (robot.pins or {}).items():
        routes = [each.route for each in figures.shares] or [figures.route]
        hosts = {machine_of(route[name], robot.name) for route in routes if name in route}
        if others := sorted(hosts - {machine_of(pin, robot.name)}):
            yield f"{robot.name} runs {name} on {' and '.join(others)}, against its pin to {pin}"


def _memory_breach(machine: Machine, used: float) -> str:
    over, limit = format_bytes(used - machine.memory), format_bytes(machine.memory)
    return f"{machine.name} needs {format_bytes(used)}, {over} more than its memory of {limit}"


def _time_breach(name: str, seconds: float, deadline: float | None) -> str:
    if seconds == math.inf or deadline is None:
        return f"{name} gets no answer: no chain of links joins the machines of its request"
    return (
        f"{name} waits {format_seconds(seconds)}, {format_seconds(seconds - deadline)} "
        f"past its deadline of {format_seconds(deadline)}"
    )


def _pace_breach(name: str, figures: TaskFigures) -> str:
    taken = f"{figures.rate:.3g} of its {figures.demand:.3g} messages a second"
    return f"{name} keeps up with only {taken}, and 'deliver: all' asks for each"


def _load_breach(machine: Machine, load: float, max_load: float) -> str:
    return (
        f"the robots' rates put a load of {load:.4g} on {machine.name}, "
        f"more than max_load {max_load:g} x {machine.slots} slots"
    )
