"""An unmodified ROS 2 node that takes topics and publishes topics, as an algorithm."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from rclpy.serialization import serialize_message

from roboalloc_ros.fleet.hosting.exchange import Exchange
from roboalloc_ros.fleet.hosting.feeding import Feeding, Meal
from roboalloc_ros.fleet.hosting.habits import Habits
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes, StageLostError
from roboalloc_ros.model.parts import Topic
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.running_node import RunningNode

_REVIEW_SECONDS = 2.0
_LONG_SILENCE_SECONDS, _LONG_SILENCE_FRAMES = 30.0, 100


class NodeStage:
    """Starts a user's node in a domain of its own, and gives it one frame for each run."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.algorithm.node
        self._recipe = recipe
        self._algorithm = recipe.algorithm
        self._hosted = recipe.algorithm.node
        self._node = RunningNode(recipe)
        self._silent_frames = 0
        self._has_answered = False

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
        )
        self._loaded = self._reviewed = time.monotonic()

    def prepare(self, arguments: Sequence[Any]) -> Sequence[Meal]:
        meal = self._feeding.meal(arguments)
        return [meal._replace(background=_packed(meal.background), frames=_packed(meal.frames))]

    def run(self, arguments: Sequence[Meal], notes: RunNotes) -> Any:
        (meal,) = arguments
        size = sum(map(len, (*meal.frames.values(), *meal.background.values())))
        self._node.check_room(size)
        notes.warning, self._node.wiring.warning = self._node.wiring.warning, ""
        self._check_listening(meal.background)
        results = self._exchange.run(meal, notes) if meal.frames else {}
        if not results:
            notes.silent = True
            notes.warning = notes.warning or self._node.guest.domain.loss_advice(size)
            self._review_silence(notes)
            return None
        self._has_answered, self._reviewed = True, time.monotonic()
        if isinstance(self._hosted.result, Topic):
            return results[absolute(self._hosted.result.topic)]
        return {each.key: results.get(absolute(each.topic)) for each in self._hosted.result}

    def close(self) -> None:
        self._node.close()

    def _check_listening(self, background: dict[str, Any]) -> None:
        """Some nodes keep the first calibration, which in a shared copy may be another robot's."""
        for topic in () if self._algorithm.holds_state else background:
            if not self._node.port.publishers[topic].get_subscription_count():
                raise StageLostError(
                    f"its node keeps the first message on {topic}, and this request has another; "
                    "if robots differ in it, add 'state: robot'"
                )

    def _review_silence(self, notes: RunNotes) -> None:
        self._silent_frames += 1
        now = time.monotonic()
        if now - self._reviewed < _REVIEW_SECONDS:
            return
        self._reviewed = now
        self._node.guest.watch_family()
        self._node.check_working()
        is_long = now - self._loaded > _LONG_SILENCE_SECONDS
        if is_long and self._silent_frames > _LONG_SILENCE_FRAMES and not self._has_answered:
            self._loaded = now
            notes.warning = (
                f"its node has published nothing for all of its {self._silent_frames} frames. If "
                "it should have, see whether 'feed' has every topic that it needs"
            )


def _packed(messages: dict[str, Any]) -> dict[str, bytes]:
    return {topic: serialize_message(message) for topic, message in messages.items()}
