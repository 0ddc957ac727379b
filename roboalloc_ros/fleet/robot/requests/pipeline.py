"""What one request runs for a robot: one of its tasks, or for a caller all of them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from roboalloc_ros.errors import suggest
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD, Blob
from roboalloc_ros.fleet.wire.map_entries import is_returned
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import followed_by

ALL_TASKS = ""


class Pipeline(NamedTuple):
    """The `algorithms` of a task that the robot needs, each after those that it depends on.

    Their `results` return to the robot. They take the newest results of the `followed`, which are
    other tasks' algorithms.
    """

    task: str
    algorithms: tuple[str, ...]
    results: tuple[str, ...]
    followed: tuple[str, ...]


def pipelines_of(me: Identity) -> list[Pipeline]:
    """One for each task that this machine asks for, the highest priority first."""
    tasks = me.problem.live_tasks.values() if me.machine.is_robot else ()
    ranked = sorted(tasks, key=lambda task: (-task.priority, task.name))
    found = (pipeline_of(me, task.name, task.algorithms) for task in ranked)
    return [each for each in found if each.algorithms]


def pipeline_of(me: Identity, task: str, members: Collection[str]) -> Pipeline:
    problem = me.problem
    needed = problem.needed_by(me.name).intersection(members)
    algorithms = tuple(name for name in problem.order if name in needed)
    results = tuple(name for name in algorithms if is_returned(problem, me.name, name, needed))
    return Pipeline(task, algorithms, results, followed_by(needed, problem.algorithms))


def input_fault(inputs: Mapping[str, Blob], pipeline: Pipeline, problem: Problem) -> str:
    """What is wrong with the inputs of a call, if anything."""
    algorithms = problem.algorithms
    members = problem.live_tasks[pipeline.task].algorithms if pipeline.task else algorithms
    for name in inputs:
        if name not in algorithms:
            return (
                f"there is no algorithm '{name:.60}' to take an input; {suggest(name, algorithms)}"
            )
        if name not in members:
            return f"{name} is not in the task {pipeline.task}, so its input would not be used"
    for name in pipeline.algorithms:
        if algorithms[name].declares_input and name not in inputs:
            return f"{name} takes an input, and the request has none for it"
    size = sum(map(len, inputs.values()))
    if size > MAX_PAYLOAD:
        return f"inputs of {size} bytes are over the limit of {MAX_PAYLOAD}"
    return ""
