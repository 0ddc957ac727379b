"""Calls of the run service: for one task, or for all of them at once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping

from roboalloc_ros.errors import PayloadError, suggest
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.robot.reply_cache import ReplyCache, Respond
from roboalloc_ros.fleet.robot.requests.pipeline import (
    ALL_TASKS,
    Pipeline,
    input_fault,
    pipeline_of,
    pipelines_of,
)
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.task_stats import ANSWERED, FAILED, TaskStats
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.call_options import without_options
from roboalloc_ros.fleet.wire.composed import joined
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply

Submit = Callable[[Pipeline, Query], Callable[[], None]]
"""Starts a request of a task, and returns what cancels it."""


class Calls:
    """A call that names no task runs all algorithms as one request, so its results belong together.

    Where there are several tasks, such calls count in `joint`. `pipelines` has theirs too.
    """

    def __init__(self, loop: Loop, submit: Submit) -> None:
        self.joint = TaskStats(loop.now, None)
        self._submit = submit
        self._cache = ReplyCache(loop.later)
        self.cancel = self._cache.cancel

    def adopt(self, me: Identity, tasks: Mapping[str, LiveTask]) -> None:
        """Before the first call."""
        self._me, self._tasks, self.joint.deadline = me, tasks, me.machine.deadline
        self.pipelines = {each.task: each for each in pipelines_of(me) if not each.is_stream}
        self._streams = {each.task for each in pipelines_of(me) if each.is_stream}
        if len(tasks) > 1:
            called = [name for name, each in me.problem.algorithms.items() if not each.is_stream]
            self.pipelines[ALL_TASKS] = pipeline_of(me, ALL_TASKS, called)

    def call(
        self, key: str, is_retry: bool, values: Mapping[str, Blob], timeout: float, respond: Respond
    ) -> None:
        """The arguments are the fields of srv/Run.srv."""
        try:
            inputs, task = without_options(values)
            pipeline = self._pipeline(task)
        except PayloadError as error:
            respond(Reply(replies.BAD_REQUEST, str(error)))
            return
        algorithms = self._me.problem.algorithms
        is_unsafe = is_retry and not all(algorithms[n].repeatable for n in pipeline.algorithms)
        begin = functools.partial(self._begin, pipeline, inputs, timeout)
        self._cache.call(key, is_unsafe, begin, respond)

    def _pipeline(self, task: str) -> Pipeline:
        me = self._me
        if not me.machine.is_robot:
            raise PayloadError(f"{me.name} is no robot; send requests to a robot's executor")
        if not self._tasks or task in self._streams:
            raise PayloadError("a stream takes no calls; publish on its topics")
        if not task:
            return self.pipelines.get(ALL_TASKS) or next(iter(self.pipelines.values()))
        if task in self._tasks:
            return self.pipelines[task]
        if task in me.problem.live_tasks:
            raise PayloadError(f"{me.name} needs no result of the task {task}; see its 'needs'")
        raise PayloadError(f"there is no task '{task:.60}'; {suggest(task[:60], self._tasks)}")

    def _begin(
        self, pipeline: Pipeline, inputs: Mapping[str, Blob], timeout: float, respond: Respond
    ) -> Callable[[], None]:
        tasks = [x for name, x in self._tasks.items() if pipeline.task in (name, ALL_TASKS)]
        stats = tasks[0].stats if pipeline.task else self.joint
        fault = input_fault(inputs, pipeline, self._me.problem)
        followed = {
            n: x
            for task in tasks
            for n, x in task.inputs.followed.items()
            if n in pipeline.followed
        }
        if fault := fault or next(filter(None, (each.fault() for each in followed.values())), ""):
            stats.counts[FAILED] += 1
            respond(Reply(replies.BAD_REQUEST, fault))
            return lambda: None

        def answer(reply: Reply) -> None:
            respond(reply)
            stats.time(reply)
            stats.counts[ANSWERED if reply.code == replies.OK else FAILED] += 1
            for task in tasks:
                task.demand.end_call()
            if reply.code == replies.OK:
                self._note_results(tasks, reply)

        for task in tasks:
            task.demand.begin_call()
        results = {name: joined([each.take()]) for name, each in followed.items()}
        return self._submit(pipeline, Query(inputs, answer, results, timeout))

    def _note_results(self, called: list[LiveTask], reply: Reply) -> None:
        """A follower takes these as the newest. But a call publishes nothing, so none starts."""
        for task in called:
            own = (step for step in reply.trace if step.algorithm in task.declared.algorithms)
            task.stats.note_reply(reply, tuple(own), reply.seconds)
        for task in self._tasks.values():
            for name in reply.results.keys() & task.inputs.followed:
                if reply.versions.get(name) == self._me.versions.get(name):
                    task.inputs.receive_result(name, reply.results[name], None)
