"""Which part of a task's time is not as the model predicts."""

from collections.abc import Sequence

from roboalloc_ros.fleet.wire.documents import TaskLoad
from roboalloc_ros.fleet.wire.timeline import (
    COMPRESS,
    DECOMPRESS,
    LINK,
    QUEUE,
    RUN,
    WAIT,
    TracePart,
    cause_of,
)
from roboalloc_ros.model.evaluation import Evaluation, timeline_in
from roboalloc_ros.model.problem import Problem


def part_that_is_off(
    problem: Problem, score: Evaluation, robot: str, load: TaskLoad, is_slower: bool
) -> str:
    """Empty if the robot has named no parts.

    The model counts compression with its link, and has one figure for all waiting in queues.
    """
    figures = score.tasks.get(load.task, {}).get(robot)
    measured = _with_links_whole([each for each in load.parts if each.kind != WAIT])
    if not (figures and measured):
        return ""
    shown = {name: f"{name} ({x})" for name, x in score.variants.get(robot, {}).items()}
    predicted = [
        TracePart(RUN, x.source, shown.get(x.algorithm, x.algorithm), x.seconds)
        if x.kind == RUN
        else TracePart(LINK, x.source, x.target, x.seconds)
        for x in timeline_in(problem, score, robot, load.task).critical_path
        if x.kind == RUN or x.source != x.target
    ]
    waiting = max(figures.response_time - sum(each.seconds for each in predicted), 0.0)
    queues = (each for each in measured if each.kind == QUEUE)
    if longest := max(queues, key=lambda each: each.seconds, default=None):
        predicted.append(TracePart(*longest.key, waiting))
    return cause_of(measured, predicted, "was predicted at", is_slower)


def _with_links_whole(parts: Sequence[TracePart]) -> list[TracePart]:
    links = [each for each in parts if each.kind == LINK]

    def as_link(part: TracePart) -> TracePart:
        is_sending = part.kind == COMPRESS
        own = (x for x in links if part.machine == (x.machine if is_sending else x.subject))
        return TracePart(*next(own, part).key, part.seconds)

    return [as_link(each) if each.kind in (COMPRESS, DECOMPRESS) else each for each in parts]
