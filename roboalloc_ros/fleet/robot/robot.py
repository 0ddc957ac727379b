"""A robot's side of a machine: its tasks under the map and the revision that it follows."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity, changed_between
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.versions import downstream_of
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.robot.calls import Calls
from roboalloc_ros.fleet.robot.lineup import Lineup, Seat, TopicMessage
from roboalloc_ros.fleet.robot.probation import Probation
from roboalloc_ros.fleet.robot.rehearsal import Rehearsal
from roboalloc_ros.fleet.robot.requests.dispatcher import Dispatcher
from roboalloc_ros.fleet.robot.requests.own_copies import OwnCopies
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.requests.routing import Router
from roboalloc_ros.fleet.robot.state.homes import Homes
from roboalloc_ros.fleet.robot.streams.stream_task import StreamTask
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.task_maker import TaskMaker
from roboalloc_ros.fleet.robot.topics import declared
from roboalloc_ros.fleet.robot.topics.topic_results import Publish
from roboalloc_ros.fleet.robot.topics.topic_watch import REVIEW_SECONDS, TopicGraph, TopicWatch
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.documents import MapDocument, TaskForecast, VariantUse
from roboalloc_ros.fleet.wire.map_entries import entries_for
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Briefing
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import Topic


class Robot:
    """`tasks` has the highest priority first. A server has none. `streams` has the other tasks."""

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
        self.calls = Calls(loop, self._submit)
        self.probation = Probation(me, (), loop.now)
        self.rehearsal: Rehearsal | None = None
        self.lineup = Lineup(loop, self._sample_if_held, self._route)
        self._me = me
        self._loop = loop
        self._dispatcher = dispatcher
        self._own_copies = own_copies
        self._samples = samples
        self._notices = notices
        self._for_tasks = settings, loop, messenger, dispatcher, homes, samples, notices
        self._entries: dict[str, Assignment] = {}
        self._following = AssignmentMap(), MapDocument()
        self._topics: tuple[Publish, TopicGraph, str] | None = None
        self._watch: TopicWatch | None = None
        self._read_clock: Callable[[], Any] | None = None
        self._sampled: set[str] = set()
        homes.changed, homes.is_busy = self._route, self._is_busy
        self.lineup.keep_for([me])
        self.adopt(me, AssignmentMap(), MapDocument())

    @property
    def worked_around(self) -> set[str]:
        return self._dispatcher.worked_around

    @property
    def is_settled(self) -> bool:
        """Whether nothing is left of the revision before, and this one has shown that it works."""
        older = (x for x in self._dispatcher.unanswered if x.me.versions != self._me.versions)
        return not (self.lineup.leaving or any(older)) and self.probation.is_over

    @property
    def unproven(self) -> list[str]:
        """Tasks with no result of their new version. It is no fault: a mapper may need long."""
        flowing = {n for n, each in self.streams.items() if each.stats.age_seconds() is not None}
        return [each for each in self.probation.unanswered if each not in flowing]

    def connect(self, publish: Publish, graph: TopicGraph, space: str) -> None:
        """To the robot's own topics, which can be heard throughout `space`."""
        self._topics = publish, graph, space
        self._connect(self.lineup.seats)
        self._loop.every(REVIEW_SECONDS, lambda: self._watch.review() if self._watch else None)

    def adopt(self, me: Identity, plan: AssignmentMap, document: MapDocument) -> None:
        """Each request from now on is under this revision, and under the map as it holds there."""
        changed = downstream_of(changed_between(self._me, me), me.problem)
        doubted = {
            me.problem.live_task_names[name] for name in self._served().intersection(changed)
        }
        if changed or self.probation.is_over:
            self.probation = Probation(me, doubted, self._loop.now)
        self._me = self._own_copies.me = me
        self.homes.adopt(me)
        maker = TaskMaker(me, *self._for_tasks, self.lineup, self._submit, self._publish)
        new, seats = self.lineup.adopt(me, maker.make), self.lineup.seats
        self.tasks = {x.pipeline.task: x.task for x in seats if isinstance(x.task, LiveTask)}
        self.streams = {x.pipeline.task: x.task for x in seats if isinstance(x.task, StreamTask)}
        for stream in self.streams.values():
            stream.me = me
        self.calls.adopt(me, self.tasks)
        self.follow(plan, self._own_copies.briefing, document)
        self._connect(new)
        for seat in new:
            self.lineup.catch_up(seat)

    def rehearse(self, me: Identity, plan: AssignmentMap, left_out: Collection[str]) -> Rehearsal:
        """Of the revision `me`, on the hosts that `plan` gives it."""

        def send(pipeline: Pipeline, query: Query) -> None:
            entries = entries_for(plan, me.name)
            ordered = {name: entries[name] for name in me.problem.order if name in entries}
            told = TaskForecast(pipeline.task, me.name, variants=self._variants())
            router = self._router(me, pipeline, ordered, told)
            self._dispatcher.rehearse(pipeline, router, query)

        served = self._served() | declared.sources_of(self._me).keys()
        self.rehearsal = Rehearsal(self._me, me, left_out, served, self._loop, self._samples, send)
        for message in self.lineup.kept:
            self.rehearsal.receive(message)
        return self.rehearsal

    def receive(
        self, topic: str, read: Callable[[], Any], stamp: int = 0, raw: bytes = b""
    ) -> None:
        self.lineup.receive(message := TopicMessage(topic, read, stamp, raw))
        if self.rehearsal:
            self.rehearsal.receive(message)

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
        if plan.digest != self._me.digest:
            order = {name: place for place, name in enumerate(self._me.problem.order)}
            self._entries = dict(sorted(self._entries.items(), key=lambda x: order.get(x[0], -1)))
        self.homes.follow(plan, briefing)
        self._route()

    def _served(self) -> set[str]:
        """The algorithms of the tasks that give results now."""
        served = (x for x in self.lineup.seats if x.task.stats.age_seconds() is not None)
        return {name for each in served for name in each.pipeline.algorithms}

    def _connect(self, new: Iterable[Seat]) -> None:
        if not self._topics:
            return
        me, (_, graph, space) = self._me, self._topics
        self.claim = declared.claim_of(me, space, graph.full_name)
        inputs = [each.task.inputs for each in self.lineup.seats if each.is_fed]
        if self._watch:
            self._watch.close()
        self._watch = TopicWatch(me, inputs, graph, self._loop.now, self._notices)
        for seat in new:
            if isinstance(seat.task, StreamTask) and seat.is_fed:
                seat.task.start()
            doubt = declared.doubt_about_triggers(me, seat.pipeline)
            self._notices.current("no_trigger", seat.pipeline.task, doubt)

    def _publish(self, topic: Topic, message: Any) -> bytes | None:
        assert self._topics
        return self._topics[0](topic, message)

    def _route(self) -> None:
        me, seats = self._me, (*self.lineup.leaving, *self.lineup.seats)
        forecasts = {x.task: x for x in self._following[1].tasks if x.robot == me.name}
        routers = {}
        for seat in self.lineup.leaving:
            routers[seat.pipeline] = self._dispatcher.router_of(seat.pipeline)
        for each in (*self.calls.pipelines.values(), *(x.pipeline for x in self.lineup.seats)):
            told = forecasts.get(each.task) or TaskForecast(each.task, me.name)
            told = dataclasses.replace(told, variants=self._variants())
            routers[each] = self._router(me, each, self._entries, told)
        self._dispatcher.follow(routers)
        for seat in (each for each in seats if each.is_fed):
            self._loop.later(0, seat.task.wake)

    def _variants(self) -> tuple[VariantUse, ...]:
        """Of all its tasks, since a call may run them all."""
        own = (each for each in self._following[1].tasks if each.robot == self._me.name)
        return tuple(use for each in own for use in each.variants)

    def _router(
        self,
        me: Identity,
        pipeline: Pipeline,
        entries: Mapping[str, Assignment],
        told: TaskForecast,
    ) -> Router:
        epoch = self._following[0].epoch
        return Router(me, pipeline, self._own_copies, epoch, entries, told, self.homes.hosts)

    def _is_busy(self, algorithm: str, even_if_held: bool) -> bool:
        streams = (each for each in self.streams.values() if each.name == algorithm)
        return self._dispatcher.is_busy(algorithm, even_if_held) or any(
            each.is_busy for each in streams
        )

    def _sample_if_held(self, seat: Seat) -> None:
        """Machines need input to profile with before the first map, though nothing runs yet."""
        task, name, algorithms = seat.task, seat.pipeline.task, seat.pipeline.algorithms
        is_due = name not in self._sampled and any(map(self.homes.awaits_map, algorithms))
        if is_due and isinstance(task, LiveTask) and task.inputs.are_complete():
            self._sampled.add(name)
            self._samples.offer_all(task.inputs.sample(), {})

    def _submit(self, pipeline: Pipeline, query: Query) -> Callable[[], None]:
        task = pipeline.task

        def respond(reply: Reply) -> None:
            query.respond(reply)
            # Only now, so that it holds up no result.
            self.probation.hear(task, reply)
            if reply.code == replies.OK:
                if reply.versions is self._me.versions:
                    self._samples.offer_all(query.inputs, reply.results)
                self._notices.mended("request_failed", task)
            elif reply.code not in (replies.OUTDATED, replies.STOPPED):
                whose = f" of {task}" if task and len(self.tasks) > 1 else ""
                why = f"a request{whose} failed: {reply.message}"
                self._notices.mishap("request_failed", task, why)

        if self.rehearsal:
            self.rehearsal.hear_call(query.inputs)
        clock = self._read_clock().clock if self._read_clock else None
        seconds = max(clock.sec + clock.nanosec / 1e9, 0.0) if clock else 0.0
        return self._dispatcher.submit(
            pipeline, query._replace(respond=respond, clock_seconds=seconds)
        )
