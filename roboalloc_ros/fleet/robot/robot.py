"""A robot's tasks, put together, and the way from one task's results to another's inputs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.stream_ends import StreamMessage
from roboalloc_ros.fleet.profiling.samples import Samples, input_of, output_of
from roboalloc_ros.fleet.robot.branch_watch import BranchWatch
from roboalloc_ros.fleet.robot.calls import Calls
from roboalloc_ros.fleet.robot.lossless_task import LosslessTask
from roboalloc_ros.fleet.robot.pacing.pacer import Pacer
from roboalloc_ros.fleet.robot.pacing.window import LosslessWindow, Window
from roboalloc_ros.fleet.robot.requests.dispatcher import Dispatcher
from roboalloc_ros.fleet.robot.requests.own_copies import OwnCopies
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline, pipelines_of
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.requests.routing import Router
from roboalloc_ros.fleet.robot.state.homes import Homes
from roboalloc_ros.fleet.robot.streams.stream_inputs import StreamInputs
from roboalloc_ros.fleet.robot.streams.stream_task import StreamTask
from roboalloc_ros.fleet.robot.streams.stretch import Stretch
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.task_stats import TaskStats
from roboalloc_ros.fleet.robot.topics import declared
from roboalloc_ros.fleet.robot.topics.losses import Losses
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskInputs
from roboalloc_ros.fleet.robot.topics.topic_results import Publish, TopicResults
from roboalloc_ros.fleet.robot.topics.topic_watch import REVIEW_SECONDS, TopicGraph, TopicWatch
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.documents import MapDocument, TaskForecast
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import entries_for
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Briefing
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import MOST_OVERLAP, Task, listed


class Robot:
    """`tasks` has the highest priority first. A server has none. `streams` has the other tasks.

    A task for which the robot's own rate is 0 gets no frames, and only serves calls.
    """

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        messenger: Messenger,
        dispatcher: Dispatcher,
        homes: Homes,
        own_copies: OwnCopies,
        samples: Samples,
        notices: Notices,
    ) -> None:
        self.claim = declared.TopicClaim()
        self.homes = homes
        self._me = me
        self._messenger = messenger
        self._settings = settings
        self._loop = loop
        self._dispatcher = dispatcher
        self._own_copies = own_copies
        self._samples = samples
        self._notices = notices
        self._entries: dict[str, Assignment] = {}
        self._results = TopicResults(me, notices)
        self.pipelines = pipelines_of(me)
        self._following = AssignmentMap(), MapDocument()
        self._read_clock: Callable[[], Any] | None = None
        self._sampled: set[str] = set()
        self.tasks = {x.task: self._task(x) for x in self.pipelines if not x.is_stream}
        self.streams = {x.task: self._stream(x) for x in self.pipelines if x.is_stream}
        by_task = me.machine.maps_by_task.get("rate", {})
        every: dict[str, LiveTask | StreamTask] = {**self.tasks, **self.streams}
        self._fed = [every[x.task] for x in self.pipelines if by_task.get(x.task) != 0]
        homes.changed, homes.is_busy = self._route, self._is_busy
        self.calls = Calls(me, loop, self.tasks, self._submit)
        self.follow(AssignmentMap(), Briefing(), MapDocument())

    @property
    def worked_around(self) -> set[str]:
        return self._dispatcher.worked_around

    def connect(self, publish: Publish, graph: TopicGraph, space: str) -> None:
        """To the robot's own topics, which can be heard throughout `space`."""
        me, inputs = self._me, [task.inputs for task in self._fed]
        self._results.connect(publish)
        self.claim = declared.claim_of(me, space, graph.full_name)
        watch = TopicWatch(me, inputs, graph, self._loop.now, self._notices)
        self._loop.every(REVIEW_SECONDS, watch.review)
        for task in self._fed:
            if isinstance(task, StreamTask):
                task.start()
        for each in self.pipelines:
            self._notices.current("no_trigger", each.task, declared.doubt_about_triggers(me, each))

    def receive(
        self, topic: str, read: Callable[[], Any], stamp: int = 0, raw: bytes = b""
    ) -> None:
        """`read` gives the message, and `raw` is that serialised. `stamp` is for pairing."""
        for task in self._fed:
            if topic in task.inputs.sources:
                # What is wrong with one task's input must not keep it from the next.
                self._loop.call(task.receive, topic, read, stamp, raw)
                self._loop.call(self._sample_if_held, task)

    def receive_clock(self, read: Callable[[], Any], raw: bytes = b"") -> None:
        self._read_clock = read
        for stream in self.streams.values():
            stream.receive_clock(read, raw)

    def follow(self, plan: AssignmentMap, briefing: Briefing, document: MapDocument) -> None:
        """A task that the map leaves out goes on as before."""
        entries = entries_for(plan, self._me.name)
        self._own_copies.briefing, self._following = briefing, (plan, document)
        self._own_copies.robots = {each.robot for each in plan.predictions}
        self._entries = entries | {n: x for n, x in self._entries.items() if n not in entries}
        self.homes.follow(plan, briefing)
        self._route()

    def _route(self) -> None:
        me, (plan, document) = self._me, self._following
        forecasts = {x.task: x for x in document.tasks if x.robot == me.name}
        facts = self._own_copies, plan.epoch, self._entries
        pipelines = (*self.calls.pipelines.values(), *self.pipelines)

        def router(pipeline: Pipeline) -> Router:
            told = forecasts.get(pipeline.task) or TaskForecast(pipeline.task, me.name)
            return Router(me, pipeline, *facts, told, self.homes.hosts)

        self._dispatcher.follow({each: router(each) for each in pipelines})
        for task in self._fed:
            self._loop.later(0, task.wake)

    def _is_busy(self, algorithm: str, even_if_held: bool) -> bool:
        streams = (each for each in self.streams.values() if each.name == algorithm)
        return self._dispatcher.is_busy(algorithm, even_if_held) or any(
            each.is_busy for each in streams
        )

    def _sample_if_held(self, task: LiveTask | StreamTask) -> None:
        """Machines need input to profile with before the first map, though nothing runs yet."""
        name, algorithms = task.declared.name, task.declared.algorithms
        is_due = name not in self._sampled and any(map(self.homes.awaits_map, algorithms))
        if is_due and isinstance(task, LiveTask) and task.inputs.are_complete():
            self._sampled.add(name)
            self._samples.offer_all(task.inputs.sample(), {})

    def _stream(self, pipeline: Pipeline) -> StreamTask:
        me, (name,) = self._me, pipeline.algorithms

        def keep(blob: Blob) -> None:
            if self._samples.count(input_of(name)):
                self._samples.note_run(name, [blob])
            self._samples.offer(input_of(name), blob)

        stretch = Stretch(keep)
        losses = Losses(me.problem, pipeline, self._notices)
        inputs = StreamInputs(me.problem.algorithms[name], self._loop.now, losses, stretch)
        parts = self._loop, self._messenger, self._dispatcher, self.homes, inputs
        pass_on = functools.partial(self._deliver_streamed, name)
        return StreamTask(me, pipeline, *parts, pass_on, self._notices)

    def _task(self, pipeline: Pipeline) -> LiveTask:
        me, now, notices = self._me, self._loop.now, self._notices
        task, algorithms = me.problem.live_tasks[pipeline.task], me.problem.algorithms
        followed = {name for each in self.pipelines for name in each.followed}
        wanted = [n for n in pipeline.results if algorithms[n].publish or n in followed]
        branches = BranchWatch(me.problem, task, wanted, notices)
        return (LosslessTask if pipeline.is_lossless else LiveTask)(
            task,
            self._loop,
            TaskInputs(me, pipeline, now, notices),
            self._pacer(task),
            TaskStats(now, me.machine.deadline_of(task)),
            functools.partial(self._submit, task.name),
            functools.partial(self._deliver, branches),
            notices,
            functools.partial(self.homes.holds, pipeline.algorithms),
            [algorithms[name] for name in pipeline.algorithms],
        )

    def _pacer(self, task: Task) -> Pacer:
        me, now, most = self._me, self._loop.now, self._settings.max_requests
        in_file = me.machine.in_flight_of(task)
        fixed = self._settings.frames_in_flight or (in_file if isinstance(in_file, int) else 0)
        routes = functools.partial(self._dispatcher.shares_of, task.name)
        window = Window(fixed) if fixed else None
        if me.problem.sets_own_pace(task):
            return Pacer(now, routes, None, window or LosslessWindow(now, most))
        return Pacer(now, routes, me.machine.rate_of(task), window, min(MOST_OVERLAP, most))

    def _submit(self, task: str, query: Query) -> Callable[[], None]:
        def respond(reply: Reply) -> None:
            query.respond(reply)
            # Only now, so that it holds up no result.
            if reply.code == replies.OK:
                self._samples.offer_all(query.inputs, reply.results)
                self._notices.mended("request_failed", task)
            elif reply.code not in (replies.OUTDATED, replies.STOPPED):
                whose = f" of {task}" if task and len(self.tasks) > 1 else ""
                why = f"a request{whose} failed: {reply.message}"
                self._notices.mishap("request_failed", task, why)

        clock = self._read_clock().clock if self._read_clock else None
        seconds = max(clock.sec + clock.nanosec / 1e9, 0.0) if clock else 0.0
        return self._dispatcher.submit(task, query._replace(respond=respond, clock_seconds=seconds))

    def _deliver(self, branches: BranchWatch, reply: Reply, headers: Mapping[str, Any]) -> bool:
        is_whole = self._results.publish(reply.results, headers)
        for name, blob in reply.results.items():
            self._hand_to_followers(name, blob, headers[name])
        branches.hear(reply)
        return is_whole

    def _deliver_streamed(self, name: str, message: StreamMessage, is_latched: bool) -> list[bytes]:
        algorithm = self._me.problem.algorithms[name]
        if algorithm.node and self._me.problem.successors[name]:
            header = getattr(value := codec.decode(message.blob), "header", None)
            parts = dict.fromkeys(x.key for x in listed(algorithm.node.result))
            whole = value if algorithm.has_one_result else parts | {message.source: value}
            self._samples.offer(output_of(name), blob := codec.encode(whole))
            self._hand_to_followers(name, blob, header)
        return self._results.publish_streamed(name, message.source, message.blob, is_latched)

    def _hand_to_followers(self, name: str, blob: Blob, header: Any) -> None:
        for task in self._fed:
            if name in task.inputs.followed:
                self._loop.call(task.receive_result, name, blob, header)
                self._loop.call(self._sample_if_held, task)
