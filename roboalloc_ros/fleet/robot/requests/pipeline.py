"""What one request runs for a robot: one of its tasks, or for a caller all of them."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from roboalloc_ros.errors import suggest
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.peers import GONE_SECONDS
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD, Blob
from roboalloc_ros.fleet.wire.map_entries import is_returned
from roboalloc_ros.model.file.writer import checksum
from roboalloc_ros.model.parts import EVERY, NO_STATE, Algorithm, Topic, listed
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import followed_by

ALL_TASKS = ""

_WAITED_SHARE = 0.8  # of a buffer; the rest is for another copy to load
_MOST_PATIENCE_SECONDS = GONE_SECONDS  # by then its host has let the copy go


class Pipeline(NamedTuple):
    """The `algorithms` of a task that the robot needs, each after those that it depends on.

    Their `results` return to the robot. They take the newest results of the `followed`, which are
    other tasks' algorithms. One that `is_lossless` waits for a silent host for its `patience`.
    Two revisions give a task one `shape` if the robot's side of it is the same in both.
    """

    task: str
    algorithms: tuple[str, ...]
    results: tuple[str, ...]
    followed: tuple[str, ...]
    is_lossless: bool = False
    is_stream: bool = False
    patience: float = 0.0
    shape: str = ""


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
    code = [problem.algorithms[name] for name in algorithms]
    is_stream = any(each.is_stream for each in code)
    is_lossless = task != ALL_TASKS and not problem.lossless.isdisjoint(algorithms)
    patience = _patience(code) if is_lossless or is_stream else 0.0
    followed = followed_by(needed, problem.algorithms)
    pipeline = Pipeline(task, algorithms, results, followed, is_lossless, is_stream, patience)
    return pipeline._replace(shape=_shape(me, pipeline))


def _shape(me: Identity, pipeline: Pipeline) -> str:
    """A request names its versions, so most tasks can go on as they are with new code.

    A stream is bound to one version, and a follower holds results that its next must not get.
    """
    problem, machine = me.problem, me.machine
    code = [problem.algorithms[name] for name in pipeline.algorithms]
    facts: list[object] = [
        (
            x.after,
            x.subscribe,
            x.publish,
            bool(x.node),
            x.repeatable,
            x.state,
            x.profile,
            x.compress,
        )
        for x in code
    ]
    if (task := problem.live_tasks.get(pipeline.task)) and not pipeline.is_stream:
        pace = machine.rate_of(task), machine.in_flight_of(task), machine.deadline_of(task)
        facts += [task.expires, pace, problem.sync]
    if pipeline.is_stream or pipeline.followed:
        facts += [me.versions[name] for name in pipeline.algorithms]
    return checksum(repr(facts))


def _patience(algorithms: Collection[Algorithm]) -> float:
    """Another copy would lack what this one has seen, so the buffer is used up first."""
    if all(each.state == NO_STATE for each in algorithms):
        return 0.0
    topics = [x for each in algorithms for x in listed(each.subscribe) if x.deliver == EVERY]
    times = [x.buffer.seconds for x in topics if x.buffer.seconds < math.inf]
    return min(_WAITED_SHARE * min(times, default=Topic.buffer.seconds), _MOST_PATIENCE_SECONDS)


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
