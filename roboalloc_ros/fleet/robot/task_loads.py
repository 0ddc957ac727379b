"""How a robot's tasks fare, as its agent reports it."""

from __future__ import annotations

from collections import Counter

from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.robot.streams.stream_task import StreamTask
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.task_stats import ANSWERED, COUNTS, FAILED, TaskStats
from roboalloc_ros.fleet.wire.documents import RouteStep, TaskLoad, VariantUse
from roboalloc_ros.model.validation import MAX_IN_FLIGHT


def task_loads(robot: Robot, epoch: int) -> tuple[TaskLoad, ...]:
    loads = (_load(task, robot.calls.joint, epoch) for task in robot.tasks.values())
    return (*loads, *map(_stream_load, robot.streams.values()))


def total_counts(robot: Robot) -> Counter[str]:
    """A call for all tasks counts once."""
    return sum((stats.counts for stats in _all_stats(robot)), Counter())


def slowest_response(robot: Robot, epoch: int) -> float:
    """0 if none has been measured under this map."""
    return max(stats.response_seconds(epoch) or 0.0 for stats in _all_stats(robot))


def _all_stats(robot: Robot) -> list[TaskStats]:
    tasks = (x.stats for x in robot.tasks.values()), (x.stats for x in robot.streams.values())
    return [robot.calls.joint, *tasks[0], *tasks[1]]


def _load(task: LiveTask, joint: TaskStats, epoch: int) -> TaskLoad:
    demand, stats = task.demand.demand(), task.stats
    has_frames = not demand.calls or task.demand.frame_rate() > 0
    slowest = max(stats.trace, key=lambda x: x.queued_seconds + x.run_seconds, default=None)
    return TaskLoad(
        task.declared.name,
        demand.rate,
        stats.rate(),
        demand.calls + has_frames * task.pacer.in_flight,
        demand.unpaced,
        task.inputs.has_trigger and task.pacer.is_automatic and not demand.calls,
        stats.age_seconds(),
        stats.response_seconds(epoch),
        tuple(RouteStep(step.algorithm, step.machine) for step in stats.trace),
        slowest.algorithm if slowest else "",
        lost_messages=task.inputs.losses.count,
        staleness_seconds=stats.staleness_seconds(demand.rate > 0),
        p95_seconds=stats.p95_seconds(epoch),
        shares=stats.shares(epoch),
        parts=stats.parts(),
        variants=tuple(VariantUse(x.algorithm, x.variant) for x in stats.trace if x.variant),
        **{name: stats.counts[name] + joint.counts[name] for name in COUNTS},
    )


def _stream_load(stream: StreamTask) -> TaskLoad:
    stats = stream.stats
    return TaskLoad(
        stream.declared.name,
        stream.inputs.rate(),
        stats.rate(),
        MAX_IN_FLIGHT,
        age_seconds=stats.age_seconds(),
        response_seconds=stats.age_seconds(),
        route=tuple(RouteStep(step.algorithm, step.machine) for step in stats.trace),
        slowest=stream.name,
        answered=stats.counts[ANSWERED],
        failed=stats.counts[FAILED],
        lost_messages=stream.inputs.losses.count,
        staleness_seconds=stats.staleness_seconds(stream.inputs.rate() > 0),
    )
