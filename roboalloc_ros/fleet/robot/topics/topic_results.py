"""From the results of a frame's request to messages on the robot's topics."""

from __future__ import annotations

import dataclasses
import functools
import logging
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.topics.declared import outputs_of
from roboalloc_ros.fleet.wire import codec, raw_data, ros_data
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import LATCHED, Topic, listed

log = logging.getLogger(__name__)

_MANY_EMPTY_RESULTS = 50


Publish = Callable[[Topic, Any], bytes | None]
"""It takes a message, which may be serialised, and may raise PayloadError.

On a topic that the robot also takes, it returns what it sent.
"""


class TopicResults:
    """On the topics that one revision gives them."""

    def __init__(self, me: Identity, notices: Notices, publish: Publish) -> None:
        self._publish = publish
        self._sinks = outputs_of(me)
        self._algorithms = me.problem.algorithms
        self._notices = notices
        self._empty = Counter[Topic]()
        self._used: set[Topic] = set()

    def publish(self, results: Mapping[str, Blob], headers: Mapping[str, Any]) -> bool:
        """Returns whether each could go out. One with no header of its own gets that given."""
        names = (name for name in self._sinks if name in results)
        outcomes = [self._publish_all(name, results[name], headers[name]) for name in names]
        return all(outcomes)

    def publish_streamed(self, name: str, key: str, blob: Blob, is_latched: bool) -> list[bytes]:
        """One message of a stream. Returns what the robot will hear again."""
        topics, sent = self._sinks.get(name), []
        is_one = self._algorithms[name].has_one_result
        for topic in (each for each in listed(topics) if is_one or each.key == key):
            try:
                value = codec.decode(blob)
                if is_one and topic is not topics:
                    value = ros_data.pick(value, topic.key)
                if not isinstance(value, bytes):
                    value = ros_data.to_message(ros_data.interface(topic.type), value)
                how = dataclasses.replace(topic, qos=LATCHED) if is_latched else topic
                sent.append(self._publish(how, value))
            except PayloadError as error:
                self._refuse(name, topic, error)
        return [each for each in sent if each]

    def _refuse(self, name: str, topic: Topic, error: PayloadError) -> None:
        why = f"the result of {name} cannot go on {topic.topic}: {error}"
        log.warning("%s", why)
        self._notices.mishap("result_refused", topic.topic, why)

    def _publish_all(self, name: str, blob: Blob, header: Any) -> bool:
        topics, is_whole = self._sinks[name], True
        result = functools.cache(lambda: codec.decode(blob))
        for topic in listed(topics):
            try:
                part = result() if topic is topics else ros_data.pick(result(), topic.key)
                self._publish_one(name, topic, part, header)
                self._notices.mended("result_refused", topic.topic)
            except PayloadError as error:
                self._refuse(name, topic, error)
                is_whole = False
        return is_whole

    def _publish_one(self, name: str, topic: Topic, result: Any, header: Any) -> None:
        if topic not in self._used:
            self._count_until_first(name, topic, is_empty=result is None)
        if result is None:
            return
        message = ros_data.to_message(ros_data.interface(topic.type), result)
        ros_data.fill_header(message, header)
        self._publish(topic, message)
        if doubt := raw_data.doubt_about_data(topic.type, message):
            self._notices.lasting("result_malformed", topic.topic, f"the result of {name}: {doubt}")

    def _count_until_first(self, name: str, topic: Topic, is_empty: bool) -> None:
        """A detector may find nothing for long. But so does code that forgets to return."""
        self._empty[topic] += 1
        if not is_empty:
            self._used.add(topic)
            self._notices.current("result_empty", topic.topic, "")
        elif self._empty[topic] == _MANY_EMPTY_RESULTS:
            why = f"nothing has gone on {topic.topic}: {name} has had no result for any frame yet"
            self._notices.current("result_empty", topic.topic, why)
