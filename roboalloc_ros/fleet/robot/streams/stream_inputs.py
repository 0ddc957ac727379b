"""From the messages on a robot's topics, and other tasks' results, to a stream's sender."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

from roboalloc_ros.fleet.base.backlog import ONLY_THE_NEWEST
from roboalloc_ros.fleet.link.stream_ends import StreamMessage, StreamSender
from roboalloc_ros.fleet.robot.pacing.demand import Arrival, Arrivals
from roboalloc_ros.fleet.robot.streams.stretch import Stretch
from roboalloc_ros.fleet.robot.topics.declared import messages_kept
from roboalloc_ros.fleet.robot.topics.losses import Losses
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.ros_data import CLOCK_TOPIC, IMAGE
from roboalloc_ros.model.parts import EVERY, LATCHED, TRANSFORMS, Algorithm, Topic, listed

_STEADY_COUNT = 5  # a topic that has sent fewer may be meant to be rare


class StreamInputs:
    """Messages go as the middleware gave them, but for images that may be compressed.

    What is latched is kept, since each new copy needs it.
    """

    def __init__(
        self, algorithm: Algorithm, now: Callable[[], float], losses: Losses, stretch: Stretch
    ) -> None:
        self.sender = StreamSender(now)
        self.sources = {topic.topic: topic for topic in listed(algorithm.subscribe)}
        self.followed = algorithm.after
        self.heard: dict[str, float] = {}  # when each topic last had a message
        self.losses = losses
        self._algorithm = algorithm
        self._now = now
        self._stretch = stretch
        self._arrivals: dict[str, Arrivals] = {}
        self._latched: dict[str, deque[StreamMessage]] = {}

    @property
    def latched(self) -> list[StreamMessage]:
        return [message for messages in self._latched.values() for message in messages]

    def rate(self) -> float:
        return sum(each.rate(self._now()) for each in self._arrivals.values())

    def has_stopped(self, topic: str) -> bool:
        arrivals = self._arrivals[self.sources[topic].key]
        return len(arrivals.arrivals) >= _STEADY_COUNT and arrivals.has_ended(self._now())

    def receive(self, name: str, read: Callable[[], Any], raw: bytes) -> None:
        self.heard[name] = self._now()
        for topic in (x for x in listed(self._algorithm.subscribe) if x.topic == name):
            is_coded = self._algorithm.compress and topic.type == IMAGE
            self._add_message(topic, codec.encode(raw if raw and not is_coded else read()))

    def receive_result(self, name: str, blob: Blob) -> None:
        if blob != codec.NO_RESULT:
            self.sender.add(name, blob, ONLY_THE_NEWEST)
            self._note(StreamMessage(name, blob, self._now()))

    def receive_clock(self, read: Callable[[], Any], raw: bytes) -> None:
        self.sender.add(CLOCK_TOPIC, blob := codec.encode(raw or read()), ONLY_THE_NEWEST)
        self._note(StreamMessage(CLOCK_TOPIC, blob, self._now()))

    def _add_message(self, topic: Topic, blob: bytes) -> None:
        message = StreamMessage(topic.key, blob, self._now())
        if topic.qos == LATCHED:
            self._latched.setdefault(topic.key, deque(maxlen=messages_kept(topic))).append(message)
        if topic.deliver == EVERY or topic.type == TRANSFORMS:
            dropped = self.sender.add(topic.key, blob, topic.buffer)
            is_missed = topic.deliver == EVERY or (self.losses.has_begun and topic.qos != LATCHED)
            self.losses.add_overflow(topic, dropped * is_missed)
        elif self.sender.add(topic.key, blob, ONLY_THE_NEWEST):
            self.losses.note_replaced(topic.topic)
        self._note(message)

    def _note(self, message: StreamMessage) -> None:
        self._arrivals.setdefault(message.source, Arrivals()).add(Arrival(message.arrived))
        self._stretch.add(message, self.latched)
