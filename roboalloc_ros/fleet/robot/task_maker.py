"""Puts each of a robot's tasks together, and joins it to its topics and to those that follow it."""

import functools
from collections.abc import Mapping
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.stream_ends import StreamMessage
from roboalloc_ros.fleet.profiling.samples import Samples, input_of, output_of
from roboalloc_ros.fleet.robot.branch_watch import BranchWatch
from roboalloc_ros.fleet.robot.calls import Submit
from roboalloc_ros.fleet.robot.lineup import Lineup, Seat, TaskResult
from roboalloc_ros.fleet.robot.lossless_task import LosslessTask
from roboalloc_ros.fleet.robot.pacing.pacer import Pacer
from roboalloc_ros.fleet.robot.pacing.window import LosslessWindow, Window
from roboalloc_ros.fleet.robot.requests.dispatcher import Dispatcher
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.state.homes import Homes
from roboalloc_ros.fleet.robot.streams.stream_inputs import StreamInputs
from roboalloc_ros.fleet.robot.streams.stream_task import StreamTask
from roboalloc_ros.fleet.robot.streams.stretch import Stretch
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.task_stats import TaskStats
from roboalloc_ros.fleet.robot.topics.losses import Losses
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskInputs
from roboalloc_ros.fleet.robot.topics.topic_results import Publish, TopicResults
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import MOST_OVERLAP, Task, listed


class TaskMaker:
    """For one revision. `submit` starts a request. `stats` go on from a task of the same name."""

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        messenger: Messenger,
        dispatcher: Dispatcher,
        homes: Homes,
        samples: Samples,
        notices: Notices,
        lineup: Lineup,
        submit: Submit,
        publish: Publish,
    ) -> None:
        self._me = me
        self._settings = settings
        self._loop = loop
        self._messenger = messenger
        self._dispatcher = dispatcher
        self._homes = homes
        self._samples = samples
        self._notices = notices
        self._lineup = lineup
        self._submit = submit
        self._results = TopicResults(me, notices, publish)
        self._former = {each.pipeline.task: each.task for each in lineup.seats}

    def make(self, seat: Seat) -> LiveTask | StreamTask:
        former = self._former.get(seat.pipeline.task)
        stats = former.stats if former else TaskStats(self._loop.now, None)
        task = (self._stream if seat.pipeline.is_stream else self._task)(seat, stats)
        if former:
            task.inputs.losses.count_with(former.inputs.losses)
        if isinstance(task, LiveTask) and isinstance(former, LiveTask):
            task.demand = former.demand
        return task

    def _is_held(self, seat: Seat) -> bool:
        return self._homes.holds(seat.pipeline.algorithms) or self._lineup.must_wait(seat)

    def _stream(self, seat: Seat, stats: TaskStats) -> StreamTask:
        me, (name,) = self._me, seat.pipeline.algorithms

        def keep(blob: Blob) -> None:
            if self._samples.count(input_of(name)):
                self._samples.note_run(name, [blob])
            self._samples.offer(input_of(name), blob)

        losses = Losses(me.problem, seat.pipeline, self._notices)
        inputs = StreamInputs(me.problem.algorithms[name], self._loop.now, losses, Stretch(keep))
        parts = self._loop, self._messenger, self._dispatcher, self._homes, inputs
        pass_on = functools.partial(self._deliver_streamed, name)
        is_held = functools.partial(self._is_held, seat)
        return StreamTask(me, seat.pipeline, *parts, pass_on, self._notices, stats, is_held)

    def _task(self, seat: Seat, stats: TaskStats) -> LiveTask:
        me, pipeline, notices = self._me, seat.pipeline, self._notices
        task, algorithms = me.problem.live_tasks[pipeline.task], me.problem.algorithms
        stats.deadline = me.machine.deadline_of(task)
        followed = {name for each in self._lineup.seats for name in each.pipeline.followed}
        wanted = [n for n in pipeline.results if algorithms[n].publish or n in followed]
        return (LosslessTask if pipeline.is_lossless else LiveTask)(
            task,
            self._loop,
            TaskInputs(me, pipeline, self._loop.now, notices),
            self._pacer(task, pipeline),
            stats,
            functools.partial(self._submit, pipeline),
            functools.partial(self._deliver, seat, BranchWatch(me.problem, task, wanted, notices)),
            notices,
            functools.partial(self._is_held, seat),
            [algorithms[name] for name in pipeline.algorithms],
        )

    def _pacer(self, task: Task, pipeline: Pipeline) -> Pacer:
        me, now, most = self._me, self._loop.now, self._settings.max_requests
        in_file = me.machine.in_flight_of(task)
        fixed = self._settings.frames_in_flight or (in_file if isinstance(in_file, int) else 0)
        routes = functools.partial(self._dispatcher.shares_of, pipeline)
        window = Window(fixed) if fixed else None
        if me.problem.sets_own_pace(task):
            return Pacer(now, routes, None, window or LosslessWindow(now, most))
        return Pacer(now, routes, me.machine.rate_of(task), window, min(MOST_OVERLAP, most))

    def _deliver(
        self, seat: Seat, branches: BranchWatch, reply: Reply, headers: Mapping[str, Any]
    ) -> bool:
        """What a successor has published is newer than anything that its predecessor still has."""
        if any(each.has_published for each in seat.successors):
            return True
        seat.has_published = True
        is_whole = self._results.publish(reply.results, headers)
        versions = reply.versions or seat.revisions[0].versions
        for name, blob in reply.results.items():
            if seat.revisions[0].problem.successors[name]:
                self._lineup.hand_on(TaskResult(name, versions[name], blob, headers[name]))
        branches.hear(reply)
        return is_whole

    def _deliver_streamed(self, name: str, message: StreamMessage, is_latched: bool) -> list[bytes]:
        algorithm = self._me.problem.algorithms[name]
        if algorithm.node and self._me.problem.successors[name]:
            header = getattr(value := codec.decode(message.blob), "header", None)
            parts = dict.fromkeys(x.key for x in listed(algorithm.node.result))
            whole = value if algorithm.has_one_result else parts | {message.source: value}
            self._samples.offer(output_of(name), blob := codec.encode(whole))
            self._lineup.hand_on(TaskResult(name, self._me.versions[name], blob, header))
        return self._results.publish_streamed(name, message.source, message.blob, is_latched)
