"""Which messages a hosted node is given for one request."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.hosting.sources import gives_list, pick_sources, source_topic
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import EVERY, LATCHED, TRANSFORMS, Algorithm, Topic
from roboalloc_ros.model.rules.ros_rules import absolute


class Meal(NamedTuple):
    """By the node's topic. `background` has changed, and must have been taken before `frames`.

    So must `series`, which has each message of the topics that give a list, in order.
    """

    background: dict[str, Any]
    frames: dict[str, Any]
    stamps: frozenset[int] = frozenset()  # of the frames
    series: Sequence[tuple[str, Any]] = ()


class Feeding:
    """A node gets each message once, as it would from the robot. `kinds` has each topic's class."""

    def __init__(self, algorithm: Algorithm, kinds: Mapping[str, Any]) -> None:
        assert algorithm.node
        self._algorithm = algorithm
        self._sources = {absolute(topic): source for topic, source in algorithm.node.feed.items()}
        self._kinds = kinds
        self._background = background_topics(algorithm)
        self._listed = lossless_topics(algorithm).keys()
        self._last: dict[str, Any] = {}

    def meal(self, arguments: Sequence[Any]) -> Meal:
        values = pick_sources(self._algorithm, self._sources, arguments)
        series = self._series({topic: values.pop(topic) for topic in self._listed})
        given = {topic: value for topic, value in values.items() if value is not None}
        messages = {t: message_for(t, self._kinds[t], value) for t, value in given.items()}
        if series and not values:  # it has nothing but lists, so their last message is the frame
            messages.update([series.pop()])
        return self._meal_of(messages)._replace(series=series)

    def _series(self, lists: dict[str, list[Any]]) -> list[tuple[str, Any]]:
        """The topics take turns by their stamps."""
        each_topics = (
            [(topic, message_for(topic, self._kinds[topic], value)) for value in values]
            for topic, values in lists.items()
        )
        return list(heapq.merge(*each_topics, key=lambda each: ros_data.stamp_of(each[1])))

    def _meal_of(self, messages: dict[str, Any]) -> Meal:
        frames = self._new_frames({t: m for t, m in messages.items() if t not in self._background})
        if not frames:
            return Meal({}, {})
        stamped = next(filter(ros_data.stamp_of, frames.values()), None)
        meal = Meal({}, {})
        for topic in self._background.intersection(messages):
            self._add_background(meal, topic, messages[topic], stamped)
        meal.frames.update(frames)
        return meal._replace(stamps=frozenset(map(ros_data.stamp_of, frames.values())) - {0})

    def _new_frames(self, frames: dict[str, Any]) -> dict[str, Any]:
        """With several triggers, a request may repeat the last message of some."""
        if len(self._sources) - len(self._background) < 2:
            return frames
        # Stamps alone would not do: in a simulation, those of different robots are equal.
        new = {
            t: m for t, m in frames.items() if not ros_data.stamp_of(m) or m != self._last.get(t)
        }
        self._last.update(frames)
        return new or frames

    def _add_background(self, meal: Meal, topic: str, message: Any, stamped: Any) -> None:
        is_calibration = ros_data.type_name(type(message)) == ros_data.CALIBRATION
        if is_calibration and hasattr(stamped, "header"):
            # Many nodes take an image only together with a calibration of the same stamp.
            message.header.stamp = stamped.header.stamp
            meal.frames[topic] = message
        if topic in self._last and topic in meal.frames:
            self._last[topic].header.stamp = message.header.stamp
        if message != self._last.get(topic):
            meal.background[topic] = self._last[topic] = message
            meal.frames.pop(topic, None)


def message_for(topic: str, kind: Any, value: Any) -> Any:
    wanted = ros_data.type_name(kind)
    given = ros_data.type_name(type(value)) if ros_data.is_message(value) else wanted
    if not ros_data.can_stand_for(given, wanted):
        raise PayloadError(f"its node takes a {wanted} on {topic}, not a {given}; mend 'feed'")
    return ros_data.to_message(kind, value)


def clock_for(meal: Meal, seconds: float) -> dict[str, Any] | None:
    """The fields of the Clock that goes before a frame: the robot's time, or else the stamp."""
    if not (nanoseconds := round(seconds * 1e9) or max(meal.stamps, default=0)):
        return None
    return {"clock": dict(zip(("sec", "nanosec"), divmod(nanoseconds, 10**9), strict=True))}


def origins(algorithm: Algorithm) -> dict[str, Topic]:
    """The robot's topic behind each of the node's that has one."""
    assert algorithm.node
    found = {absolute(t): source_topic(algorithm, s)[0] for t, s in algorithm.node.feed.items()}
    return {topic: origin for topic, origin in found.items() if origin}


def background_topics(algorithm: Algorithm) -> set[str]:
    """The node's topics whose source is no trigger, unless that is true of all."""
    assert algorithm.node
    quiet = {topic for topic, origin in origins(algorithm).items() if not origin.trigger}
    return quiet if len(quiet) < len(algorithm.node.feed) else set()


def lossless_topics(algorithm: Algorithm) -> dict[str, Topic]:
    """Those of `origins` whose messages can come in a row, and must all reach the node."""
    if not algorithm.is_stream:
        return {topic: each for topic, each in origins(algorithm).items() if gives_list(each)}
    found = origins(algorithm).items()
    return {t: each for t, each in found if each.deliver == EVERY or each.type == TRANSFORMS}


def latched_topics(algorithm: Algorithm) -> set[str]:
    """The node's topics on which a subscription that comes late gets what it has missed."""
    if not algorithm.is_stream:
        return background_topics(algorithm)
    found = origins(algorithm).items()
    return {topic for topic, each in found if each.qos == LATCHED or topic.endswith("/tf_static")}
