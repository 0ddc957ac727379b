"""A robot's tasks, put together, and the way from one task's results to another's inputs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.robot.branch_watch import BranchWatch
from roboalloc_ros.fleet.robot.calls import Calls
from roboalloc_ros.fleet.robot.pacing.overlap import Expected, Overlap
from roboalloc_ros.fleet.robot.pacing.pacer import Pacer
from roboalloc_ros.fleet.robot.requests.dispatcher import Dispatcher
from roboalloc_ros.fleet.robot.requests.own_copies import OwnCopies
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline, pipelines_of
from roboalloc_ros.fleet.robot.requests.request import Query
from roboalloc_ros.fleet.robot.requests.routing import Router
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.task_stats import TaskStats
from roboalloc_ros.fleet.robot.topics import declared
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskInputs
from roboalloc_ros.fleet.robot.topics.topic_results import Publish, TopicResults
from roboalloc_ros.fleet.robot.topics.topic_watch import REVIEW_SECONDS, TopicGraph, TopicWatch
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.documents import MapDocument
from roboalloc_ros.fleet.wire.map_entries import entries_for
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Briefing
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import MOST_OVERLAP


class Robot:
    """`tasks` has the highest priority first. A server has none.

    A task for which the robot's own rate is 0 gets no frames, and only serves calls.

    `workers_on` gives the number of workers that the map has for an algorithm on a machine.
    """

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        dispatcher: Dispatcher,
        own_copies: OwnCopies,
        samples: Samples,
        notices: Notices,
        workers_on: Callable[[str, str], int],
    ) -> None:
        self.claim = declared.TopicClaim()
        self._me = me
        self._settings = settings
        self._loop = loop
        self._dispatcher = dispatcher
        self._own_copies = own_copies
        self._samples = samples
        self._notices = notices
        self._workers_on = workers_on
        self._entries: dict[str, Assignment] = {}
        self._results = TopicResults(me, notices)
        self._pipelines = pipelines_of(me)
        self.tasks = {each.task: self._task(each) for each in self._pipelines}
        by_task = me.machine.maps_by_task.get("rate", {})
        self._fed = [task for name, task in self.tasks.items() if by_task.get(name) != 0]
        self.calls = Calls(me, loop, self.tasks, self._submit)
        self.follow(AssignmentMap(), Briefing(), MapDocument())

    def connect(self, publish: Publish, graph: TopicGraph, space: str) -> None:
        """To the robot's own topics, which can be heard throughout `space`."""
        me, inputs = self._me, [task.inputs for task in self._fed]
        self._results.connect(publish)
        self.claim = declared.claim_of(me, space, graph.full_name)
        watch = TopicWatch(me, inputs, graph, self._loop.now, self._notices)
        self._loop.every(REVIEW_SECONDS, watch.review)
        for each in self._pipelines:
            self._notices.current("no_trigger", each.task, declared.doubt_about_triggers(me, each))

    def receive(self, topic: str, read: Callable[[], Any], stamp: int = 0) -> None:
        """`read` gives the message. Its `stamp` is needed only if the topic is paired."""
        for task in self._fed:
            if topic in task.inputs.sources:
                # What is wrong with one task's input must not keep it from the next.
                self._loop.call(task.receive, topic, read, stamp)

    def follow(self, plan: AssignmentMap, briefing: Briefing, document: MapDocument) -> None:
        """A task that the map leaves out goes on as before."""
        me, own, entries = self._me, self._own_copies, entries_for(plan, self._me.name)
        own.briefing = briefing
        self._entries = entries | {n: x for n, x in self._entries.items() if n not in entries}
        forecasts = {x.task: x.response_seconds for x in document.tasks if x.robot == me.name}
        self._dispatcher.follow(
            {
                each: Router(me, each, own, plan.epoch, self._entries, forecasts.get(each.task))
                for each in self.calls.pipelines.values()
            }
        )

    def _task(self, pipeline: Pipeline) -> LiveTask:
        me, now, notices = self._me, self._loop.now, self._notices
        task, algorithms = me.problem.live_tasks[pipeline.task], me.problem.algorithms
        followed = {name for each in self._pipelines for name in each.followed}
        wanted = [n for n in pipeline.results if algorithms[n].publish or n in followed]
        branches = BranchWatch(me.problem, task, wanted, notices)
        return LiveTask(
            task,
            self._loop,
            TaskInputs(me, pipeline, now, notices),
            Pacer(now, me.machine.rate_of(task), self._overlap(pipeline)),
            TaskStats(now, me.machine.deadline_of(task)),
            functools.partial(self._submit, task.name),
            functools.partial(self._deliver, branches),
            notices,
            is_repeatable=all(algorithms[name].repeatable for name in pipeline.algorithms),
        )

    def _overlap(self, pipeline: Pipeline) -> Overlap:
        def expected(name: str, machine: str) -> Expected:
            router = self._dispatcher.router_of(pipeline.task)
            return Expected(self._workers_on(name, machine), router.runtime(name, machine))

        problem, settings = self._me.problem, self._settings
        in_file = self._me.machine.in_flight_of(problem.live_tasks[pipeline.task])
        fixed = settings.frames_in_flight or (in_file if isinstance(in_file, int) else 0)
        has_node = any(problem.algorithms[name].node for name in pipeline.algorithms)
        most = min(MOST_OVERLAP, settings.max_requests)
        return Overlap(self._loop.now, fixed, most, expected, has_node)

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

        return self._dispatcher.submit(task, query._replace(respond=respond))

    def _deliver(self, branches: BranchWatch, reply: Reply, headers: Mapping[str, Any]) -> bool:
        is_whole = self._results.publish(reply.results, headers)
        for task in self._fed:
            for name in reply.results.keys() & task.inputs.followed:
                self._loop.call(task.receive_result, name, reply.results[name], headers[name])
        branches.hear(reply)
        return is_whole
