"""An unmodified ROS 2 node that takes topics and publishes topics, as an algorithm."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.serialization import serialize_message

from roboalloc_ros.fleet.hosting.exchange import Exchange
from roboalloc_ros.fleet.hosting.feeding import Feeding, Meal, clock_for
from roboalloc_ros.fleet.hosting.frame_signs import FrameSigns, own_copy_advice
from roboalloc_ros.fleet.hosting.habits import Habits
from roboalloc_ros.fleet.hosting.reminder import Reminder, in_one
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers.jobs import Tapped
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes, StageLostError
from roboalloc_ros.model.parts import Topic
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.running_node import RunningNode

_REVIEW_SECONDS = 2.0
_LONG_SILENCE_SECONDS, _LONG_SILENCE_FRAMES = 30.0, 100
_MUTE = (
    "its node has published nothing for any of its frames. If it should have, see whether 'feed' "
    "has every topic that it needs"
)


class NodeStage:
    """Starts a user's node in a domain of its own, and gives it one frame for each run."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.algorithm.node
        self._recipe = recipe
        self._algorithm = recipe.algorithm
        self._hosted = recipe.algorithm.node
        self._node = RunningNode(recipe)
        self._silent_frames = 0
        self._signs = FrameSigns(recipe.algorithm, recipe.is_followed)
        self._reminder = Reminder(time.monotonic)

    def check(self) -> None:
        self._node.check()

    def load(self) -> None:
        node = self._node
        node.start()
        node.connect(node.port.listen)
        self._feeding = Feeding(self._algorithm, node.wiring.kinds)
        self._exchange = Exchange(
            node.port,
            node.port.subscriptions,
            node.guest.activity,
            time.monotonic,
            Habits(self._recipe.experience.grace_seconds),
            self._hosted.silence,
            self._signs,
            node.headroom,
        )
        self._loaded = self._reviewed = time.monotonic()

    def prepare(self, arguments: Sequence[Any]) -> Sequence[Meal]:
        meal = self._feeding.meal(arguments)
        series = [(topic, serialize_message(message)) for topic, message in meal.series]
        return [Meal(_packed(meal.background), _packed(meal.frames), meal.stamps, series)]

    def run(self, arguments: Sequence[Meal], notes: RunNotes) -> Any:
        (meal,) = arguments
        size = sum(map(len, (*meal.frames.values(), *meal.background.values())))
        self._node.check_room(max([size, *(len(message) for _, message in meal.series)]))
        self._check_listening(meal.background)
        doubts = self._node.doubts()
        self._node.side_topics.note_frames(meal.stamps)
        results = self._exchange.run(self._with_clock(meal, notes.clock_seconds), notes)
        notes.late = [each._replace(value=self._shaped(each.value)) for each in notes.late]
        silence = "" if results or notes.late else self._review_silence(size)
        once, self._node.wiring.warning = self._node.wiring.warning, ""
        notes.warning = self._reminder.if_due(in_one((notes.warning, *doubts, silence, once)))
        return self._shaped(results) if results else None

    def tune(self, values: Mapping[str, Any]) -> None:
        self._node.wiring.parameters.tune(values)

    def tap(self, topics: Sequence[str], robot: str, emit: Callable[[Tapped, Blob], None]) -> None:
        self._node.side_topics.follow(topics, robot, emit)

    def close(self) -> None:
        self._node.close()

    def _with_clock(self, meal: Meal, seconds: float) -> Meal:
        if not (meal.frames and self._node.takes_clock and (fields := clock_for(meal, seconds))):
            return meal
        clock = ros_data.to_message(ros_data.interface(ros_data.CLOCK), fields)
        return meal._replace(background={ros_data.CLOCK_TOPIC: clock, **meal.background})

    def _shaped(self, results: dict[str, Any]) -> Any:
        if isinstance(self._hosted.result, Topic):
            return results[absolute(self._hosted.result.topic)]
        return {each.key: results.get(absolute(each.topic)) for each in self._hosted.result}

    def _check_listening(self, background: dict[str, Any]) -> None:
        """Some nodes keep the first calibration, which in a shared copy may be another robot's."""
        for topic in () if self._algorithm.holds_state else background:
            if not self._node.port.publishers[topic].get_subscription_count():
                raise StageLostError(
                    f"its node keeps the first message on {topic}, and this request has another; "
                    f"if robots differ in it, {own_copy_advice(self._algorithm)}"
                )

    def _review_silence(self, frame_bytes: int) -> str:
        self._silent_frames += 1
        now = time.monotonic()
        if now - self._reviewed > _REVIEW_SECONDS:
            self._reviewed = now
            self._node.check_working()
        is_long = now - self._loaded > _LONG_SILENCE_SECONDS
        is_mute = self._silent_frames > _LONG_SILENCE_FRAMES and not self._signs.has_published
        advice = self._node.guest.domain.loss_advice(frame_bytes)
        return advice or (_MUTE if is_long and is_mute else "")


def _packed(messages: dict[str, Any]) -> dict[str, bytes]:
    return {topic: serialize_message(message) for topic, message in messages.items()}
