"""Messages of a task that never reach its code, where the user would expect them to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.wire.ros_data import CALIBRATION
from roboalloc_ros.model.parts import EVERY, RELIABLE, TRANSFORMS, Topic, listed
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import with_ancestors
from roboalloc_ros.model.units import format_bytes, format_seconds


class Losses:
    """`count` is of the messages of `deliver: all`, since the robot started.

    Until its code `has_begun`, nothing is expected to keep up.
    """

    def __init__(self, problem: Problem, pipeline: Pipeline, notices: Notices) -> None:
        self.has_begun = False
        self._counts = Counter[str]()
        self._logged: set[str] = set()
        self._task = pipeline.task
        self._notices = notices
        # By topic: code with state that a plain subscription would give every message.
        self._trusting = {
            topic.topic: name
            for name in pipeline.algorithms
            if problem.algorithms[name].holds_state and not problem.live_tasks[self._task].rate
            for each in with_ancestors([name], problem.algorithms) & {*pipeline.algorithms}
            for topic in filter(_seems_lossless, listed(problem.algorithms[each].subscribe))
        }

    @property
    def count(self) -> int:
        return self._counts.total()

    def count_with(self, former: Losses) -> None:
        """Those of the task that this one replaces."""
        self._counts = former._counts

    def add(self, topic: str, count: int, cause: str) -> None:
        if not count:
            return
        self._counts[topic] += count
        subject = f"{self._task} {topic}"
        if not self.has_begun:
            why = f"{self._task} has not started yet, and loses messages of {topic}: {cause}"
            self._notices.lasting("messages_lost", subject, why)
            return
        why = f"{self._task} has lost {self._counts[topic]} messages of {topic}; last, {cause}"
        tell = self._notices.mishap if topic in self._logged else self._notices.event
        self._logged.add(topic)
        tell("messages_lost", subject, why)

    def add_all(self, counts: Mapping[str, int], cause: str) -> None:
        for topic, count in counts.items():
            self.add(topic, count, cause)

    def add_overflow(self, topic: Topic, count: int) -> None:
        if count:
            seconds, size = topic.buffer.seconds, topic.buffer.size
            room = format_seconds(seconds) if seconds < size else format_bytes(size)
            self.add(topic.topic, count, f"more waited than its 'buffer' of {room}")

    def note_replaced(self, topic: str) -> None:
        """A newer message has taken the place of one that was never used."""
        if self.has_begun and (name := self._trusting.get(topic)):
            why = f"{name} has state, and messages of {topic} are dropped for newer ones"
            advice = "if it needs each, give that topic 'deliver: all'"
            self._notices.lasting("messages_dropped", f"{self._task} {topic}", f"{why}; {advice}")


def _seems_lossless(topic: Topic) -> bool:
    """Of a calibration or a transform, the latest says all; and `max_age` asks for the latest."""
    is_sampled = topic.max_age or topic.type in (CALIBRATION, TRANSFORMS)
    return topic.qos == RELIABLE and topic.deliver != EVERY and not is_sampled
