"""The messages of a task's `deliver: all` topics, until a request takes them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from roboalloc_ros.fleet.base.backlog import Backlog
from roboalloc_ros.fleet.robot.topics.latest_message import Heard
from roboalloc_ros.fleet.robot.topics.losses import Losses
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.model.parts import EVERY, Topic


def is_gathered(topic: Topic) -> bool:
    """Whether its value is the list of the messages since the last request."""
    return topic.deliver == EVERY and not topic.trigger


class QueuedMessages:
    """Each message of a trigger waits for a request of its own. The others gather for the next."""

    def __init__(self, topics: Iterable[Topic], now: Callable[[], float], losses: Losses) -> None:
        every = [topic for topic in topics if topic.deliver == EVERY]
        self.triggers = {topic.topic: topic for topic in every if topic.trigger}
        self.gathered = {topic.topic: topic for topic in every if not topic.trigger}
        self._frames: Backlog[Mapping[str, Heard]] = Backlog(now)
        self._lists: Backlog[Heard] = Backlog(now)
        self._losses = losses

    @property
    def next_trigger(self) -> str:
        return self._frames.sources()[0] if self._frames else ""

    def add_frame(self, trigger: str, frame: Mapping[str, Heard]) -> bool:
        """One message, or a pair. Returns False if none of its topics is delivered in full."""
        if not (topics := [self.triggers[name] for name in frame if name in self.triggers]):
            return False
        size = sum(each.size for each in frame.values())
        dropped = self._frames.add(trigger, frame, size, topics[0].buffer)
        for topic in topics:
            self._losses.add_overflow(topic, len(dropped))
        return True

    def take_frame(self, trigger: str) -> Mapping[str, Heard]:
        return self._frames.take(trigger)

    def gather(self, name: str, heard: Heard) -> None:
        topic = self.gathered[name]
        self._losses.add_overflow(
            topic, len(self._lists.add(name, heard, heard.size, topic.buffer))
        )

    def take_list(self, name: str) -> tuple[bytes, int]:
        """Encoded, and its length."""
        messages = [each.read() for each in self._lists.take_all(name)]
        return codec.encode(messages), len(messages)
