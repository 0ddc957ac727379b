"""From the messages on a robot's topics, and other tasks' results, to the inputs of a request."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.topics import declared
from roboalloc_ros.fleet.robot.topics.latest_message import Heard, LatestMessage, LatestResult
from roboalloc_ros.fleet.robot.topics.losses import Losses
from roboalloc_ros.fleet.robot.topics.pairing import Pairing
from roboalloc_ros.fleet.robot.topics.queued_messages import QueuedMessages, is_gathered
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.composed import Part, joined
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import Topic, Topics, listed
from roboalloc_ros.model.tasks import with_ancestors

_PATIENCE_SECONDS = 2.0  # sensors do not all start at once


class TaskFrame(NamedTuple):
    """All that one request takes, by algorithm, and when its trigger came.

    `headers` has one for each result: that of the trigger that it is made from. `counted` has
    the number of its messages of each `deliver: all` topic.
    """

    inputs: Mapping[str, Blob]
    followed: Mapping[str, Blob]
    headers: Mapping[str, Any]
    arrived: float
    counted: Mapping[str, int] = {}


class TaskInputs:
    """Keeps the latest of each of one task's inputs, and says what holds its requests up.

    The results that it follows start its requests only if no topic does.
    """

    def __init__(
        self, me: Identity, pipeline: Pipeline, now: Callable[[], float], notices: Notices
    ) -> None:
        self.sources = declared.sources_of(me, pipeline.algorithms)
        self.paired = declared.paired(self.sources, me.problem.sync)
        is_led = not any(topic.trigger for topic in self.sources.values())
        self.followed = {n: LatestResult(n, is_led, pipeline.task, now) for n in pipeline.followed}
        self.heard: dict[str, float] = {}  # when each topic last had a message
        self._task = pipeline.task
        self._whose = f" of {pipeline.task}" if len(me.problem.live_tasks) > 1 else ""
        self._inputs = declared.inputs_of(me, pipeline.algorithms)
        self._doubt = declared.doubt_about_sync(me.problem)
        self._now = now
        self._notices = notices
        topics = [topic for each in self._inputs.values() for topic in listed(each)]
        self.losses = Losses(me.problem, pipeline, notices)
        self.queued = QueuedMessages(topics, now, self.losses)
        self._sampled = dict.fromkeys(x.topic for x in topics if not is_gathered(x))
        self._latest = {
            n: LatestMessage(self.sources[n], pipeline.task, now) for n in self._sampled
        }
        self._latest |= {each.topic.topic: each for each in self.followed.values()}
        self._triggers = {name: self._triggers_of(me, name) for name in pipeline.results}
        self._pairing: Pairing[Heard] = Pairing(
            self.paired, me.problem.sync or 0.0, now, self._note_unpaired
        )
        self._incomplete_since = math.inf

    @property
    def has_trigger(self) -> bool:
        return any(each.topic.trigger for each in self._latest.values())

    def receive(self, topic: str, read: Callable[[], Any], stamp: int, raw: bytes = b"") -> str:
        """The trigger that now has a new frame, if any. Of a pair, that is the first."""
        heard = Heard(read, self._now(), raw)
        self.heard[topic] = heard.time
        if topic in self.queued.gathered:
            self.queued.gather(topic, heard)
        if topic in self._pairing:
            return self._pair(topic, stamp, heard)
        if topic in self._latest:
            self._replace(topic, {topic: heard})
        return topic if self.sources[topic].trigger else ""

    def is_queued(self, trigger: str) -> bool:
        """Whether each of its frames gets a request."""
        names = self.paired if trigger in self.paired else [trigger]
        return not self.queued.triggers.keys().isdisjoint(names)

    def receive_result(self, name: str, blob: Blob, header: Any) -> str:
        """As `receive`. A result of None would not be published, and so is no news here either."""
        if blob == codec.NO_RESULT:
            return ""
        latest = self.followed[name]
        latest.replace_by(blob, header)
        return latest.topic.topic if latest.topic.trigger else ""

    def has_stopped(self, topic: str) -> bool:
        return topic in self._latest and self._latest[topic].has_stopped()

    def arrived(self, trigger: str) -> float:
        """Of a pair, when its first message came."""
        return min(
            self._latest[x].time for x in (self.paired if trigger in self.paired else [trigger])
        )

    def obstacle(self) -> str:
        """Why no request could start now; else empty."""
        return next(filter(None, (each.fault() for each in self._latest.values())), "")

    def why_unpaired(self) -> str:
        return self._pairing.fault()

    def are_complete(self) -> bool:
        faults = {name: fault for name, each in self._latest.items() if (fault := each.fault())}
        self._incomplete_since = min(self._incomplete_since, self._now()) if faults else math.inf
        if self._now() - self._incomplete_since > _PATIENCE_SECONDS:
            for name, fault in faults.items():
                self._tell_of_block("input_missing", name, fault)
        return not faults

    def take(self, trigger: str) -> TaskFrame:
        frame = self.queued.take_frame(trigger) if self.is_queued(trigger) else {}
        for name, heard in frame.items():
            self._latest[name].turn_to(heard)
        counted = {name: 1 for name in frame if name in self.queued.triggers}
        parts = {name: self._take(name) for name in self._sampled}
        lists = {}
        for name in self.queued.gathered:
            lists[name], counted[name] = self.queued.take_list(name)
        followed = {name: joined([each.take()]) for name, each in self.followed.items()}
        for name, latest in self._latest.items():
            if name != trigger and (doubt := latest.doubt()):
                self._notices.lasting("input_stale", f"{self._task} {name}", doubt)
        if self._doubt and len(self.sources) > 1:
            self._notices.lasting("input_unpaired", "", self._doubt)
        inputs = {name: _input_of(topics, parts, lists) for name, topics in self._inputs.items()}
        headers = {
            name: self._latest[own[0] if own and trigger not in own else trigger].header
            for name, own in self._triggers.items()
        }
        return TaskFrame(inputs, followed, headers, self.arrived(trigger), counted)

    def sample(self) -> dict[str, Blob]:
        """Inputs to profile with. It uses up no message."""
        parts = {name: self._take(name) for name in self._sampled}
        lists = dict.fromkeys(self.queued.gathered, codec.encode([]))
        return {name: _input_of(topics, parts, lists) for name, topics in self._inputs.items()}

    def _triggers_of(self, me: Identity, result: str) -> list[str]:
        """Those that this result is made from."""
        behind = with_ancestors([result], me.problem.algorithms)
        topics = [x for name, each in self._inputs.items() if name in behind for x in listed(each)]
        topics += [each.topic for name, each in self.followed.items() if name in behind]
        sampled = (each.topic for each in topics if each.topic in self._latest)
        return [name for name in sampled if self._latest[name].topic.trigger]

    def _take(self, topic: str) -> Part:
        try:
            return self._latest[topic].take()
        except (PayloadError, RuntimeError) as error:
            why = f"a message on {topic} cannot be used: {error}"
            self._tell_of_block("input_missing", topic, why)
            raise PayloadError(why) from None

    def _pair(self, topic: str, stamp: int, heard: Heard) -> str:
        found = self._pairing.add(topic, stamp, heard)
        self._replace(self.paired[0], found)
        if fault := self._pairing.fault():
            self._tell_of_block("input_unpaired", "", fault)
        return self.paired[0] if found else ""

    def _replace(self, trigger: str, frame: Mapping[str, Heard]) -> None:
        is_queued = self.queued.add_frame(trigger, frame)
        for name, heard in frame.items():
            if self._latest[name].is_unused and not is_queued:
                self.losses.note_replaced(name)
            self._latest[name].replace(heard)

    def _note_unpaired(self, topic: str) -> None:
        if topic in self.queued.triggers:
            self.losses.add(topic, 1, "'sync' found nothing to pair it with")

    def _tell_of_block(self, kind: str, subject: str, fault: str) -> None:
        why = f"no request{self._whose} can start: {fault}"
        self._notices.lasting(kind, f"{self._task} {subject}", why)


def _input_of(topics: Topics, parts: Mapping[str, Part], lists: Mapping[str, Blob]) -> Blob:
    def value(topic: Topic) -> Part:
        return Part(lists[topic.topic]) if is_gathered(topic) else parts[topic.topic]

    if isinstance(topics, Topic):
        return joined([value(topics)])
    entries = ((Part(codec.encode(each.key)), value(each)) for each in topics)
    return joined([Part(codec.dict_head(len(topics))), *(p for entry in entries for p in entry)])
