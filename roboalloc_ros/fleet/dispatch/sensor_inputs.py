"""From the messages on a robot's topics to the inputs of a request."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.dispatch import robot_topics
from roboalloc_ros.fleet.dispatch.latest_message import Heard, LatestMessage
from roboalloc_ros.fleet.dispatch.notices import Notices
from roboalloc_ros.fleet.dispatch.pairing import Pairing
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.composed import Part, joined
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import Topic, Topics

_PATIENCE_SECONDS = 2.0


class SensorInputs:
    """Keeps the latest of each topic, and says what holds requests up."""

    def __init__(self, me: Identity, now: Callable[[], float], notices: Notices) -> None:
        self.sources = robot_topics.sources_of(me)
        self.paired = robot_topics.paired(self.sources, me.problem.sync)
        self._inputs = robot_topics.inputs_of(me)
        self._doubt = robot_topics.doubt_about_sync(me.problem)
        self._now = now
        self._notices = notices
        self._latest = {name: LatestMessage(topic, now) for name, topic in self.sources.items()}
        self._pairing: Pairing[Heard] = Pairing(self.paired, me.problem.sync or 0.0, now)
        self._incomplete_since = math.inf
        self.heard: dict[str, float] = {}  # when each topic last had a message

    def receive(self, topic: str, read: Callable[[], Any], stamp: int) -> str:
        """The trigger topic that now has a new frame, if any. Of a pair, that is the first."""
        heard = Heard(read, self._now())
        self.heard[topic] = heard.time
        if topic in self._pairing:
            return self._pair(topic, stamp, heard)
        self._latest[topic].replace(heard)
        return topic if self.sources[topic].trigger else ""

    def has_stopped(self, topic: str) -> bool:
        return self._latest[topic].has_stopped()

    def are_complete(self) -> bool:
        faults = {name: fault for name, each in self._latest.items() if (fault := each.fault())}
        self._incomplete_since = min(self._incomplete_since, self._now()) if faults else math.inf
        if self._now() - self._incomplete_since > _PATIENCE_SECONDS:
            for name, fault in faults.items():
                self._notices.lasting("input_missing", name, f"no request can start: {fault}")
        return not faults

    def take(self, trigger: str) -> tuple[dict[str, Blob], Any]:
        """The input of each algorithm, and the message of the trigger."""
        taken = {name: self._take(name) for name in self._latest}
        parts = {name: part for name, (part, _) in taken.items()}
        for name, latest in self._latest.items():
            if name != trigger and latest.has_stopped() and not latest.topic.max_age:
                why = f"{name} has fallen silent, and requests go on with its last message"
                self._notices.lasting("input_stale", name, f"{why}; 'max_age' would bar that")
        if self._doubt and len(self.sources) > 1:
            self._notices.lasting("input_unpaired", "", self._doubt)
        inputs = {name: _input_of(topics, parts) for name, topics in self._inputs.items()}
        return inputs, taken[trigger][1]

    def _take(self, topic: str) -> tuple[Part, Any]:
        try:
            return self._latest[topic].take()
        except (PayloadError, RuntimeError) as error:
            why = f"a message on {topic} cannot be used: {error}"
            self._notices.lasting("input_missing", topic, f"no request can start: {why}")
            raise PayloadError(why) from None

    def _pair(self, topic: str, stamp: int, heard: Heard) -> str:
        found = self._pairing.add(topic, stamp, heard)
        for name, each in found.items():
            self._latest[name].replace(each)
        if fault := self._pairing.fault():
            self._notices.lasting("input_unpaired", "", f"no request can start: {fault}")
        return self.paired[0] if found else ""


def _input_of(topics: Topics, parts: Mapping[str, Part]) -> Blob:
    if isinstance(topics, Topic):
        return joined([parts[topics.topic]])
    entries = ((Part(codec.encode(each.key)), parts[each.topic]) for each in topics)
    return joined([Part(codec.dict_head(len(topics))), *(p for entry in entries for p in entry)])
