"""The problem file without some tasks, so that one which cannot run keeps no other from a plan."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection

from roboalloc_ros.model.parts import Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import followed_by


def with_followers(file: Problem, tasks: Collection[str]) -> set[str]:
    """These tasks, and all that depend on their results."""
    gone = {name for task in tasks for name in file.live_tasks[task].algorithms}
    following = {
        name
        for name, task in file.live_tasks.items()
        if gone.intersection(followed_by(task.algorithms, file.algorithms))
    }
    return set(tasks) if following <= set(tasks) else with_followers(file, {*tasks, *following})


def needs_without(file: Problem, robot: str, tasks: Collection[str]) -> tuple[str, ...]:
    """The robot's results that need none of these tasks."""
    gone = {n for task in with_followers(file, tasks) for n in file.live_tasks[task].algorithms}
    return tuple(name for name in file.results_for(robot) if name not in gone)


def without_tasks(file: Problem, tasks: Collection[str]) -> Problem:
    """`tasks` has its followers, and not every task. A robot that needs no other is taken out."""
    kept = {name: task for name, task in file.live_tasks.items() if name not in tasks}
    names = {name for task in kept.values() for name in task.algorithms}

    def narrowed(machine: Machine) -> Machine:
        maps = machine.maps_by_task.items()
        changes = {key: {t: x for t, x in by_task.items() if t in kept} for key, by_task in maps}
        needs = machine.needs and needs_without(file, machine.name, tasks)
        pins = machine.pins and {n: host for n, host in machine.pins.items() if n in names}
        return dataclasses.replace(machine, needs=needs, pins=pins, **changes)  # type: ignore[arg-type]

    return dataclasses.replace(
        file,
        algorithms={name: each for name, each in file.algorithms.items() if name in names},
        machines={
            name: narrowed(machine)
            for name, machine in file.machines.items()
            if not machine.needs or needs_without(file, name, tasks)
        },
        tasks=kept,
        plan=None,
        routes=None,
        shares=None,
        staffing=None,
        variants=None,
    )
