"""An unmodified ROS 2 node that takes topics and publishes topics, as an algorithm."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from rclpy.serialization import serialize_message

from roboalloc_ros.fleet.base import heap
from roboalloc_ros.fleet.base.liveness import is_running
from roboalloc_ros.fleet.hosting import commands, parameters
from roboalloc_ros.fleet.hosting.exchange import Exchange
from roboalloc_ros.fleet.hosting.feeding import Feeding, Meal
from roboalloc_ros.fleet.hosting.habits import Habits
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers.stages import OutgrownError, Recipe, RunNotes, StageLostError
from roboalloc_ros.model.parts import Topic, listed
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.port import RosNodePort
from roboalloc_ros.nodes.hosting.wiring import Wiring

_REVIEW_SECONDS = 5.0
_LONG_SILENCE_SECONDS, _LONG_SILENCE_FRAMES = 30.0, 100


class NodeStage:
    """Starts a user's node in a domain of its own, and gives it one frame for each run."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.algorithm.node
        self._recipe = recipe
        self._algorithm = recipe.algorithm
        self._hosted = recipe.algorithm.node
        self._guests: list[Guest] = []
        self._silent_frames = 0
        self._has_answered = False

    def check(self) -> None:
        for topic in listed(self._hosted.result):
            ros_data.interface(topic.type)
        parameters.flattened(self._algorithm.params)
        commands.check_command(self._hosted.command)

    def load(self) -> None:
        self.check()
        known = self._recipe.experience
        self._guest = guest = Guest(known.largest_job_bytes, self._algorithm.timeout)
        self._guests.append(guest)
        heap.reuse_in_children()
        guest.start(self._hosted.command, self._algorithm.params)
        self._port = RosNodePort(guest.node, self._check_family)
        self._family: list[Any] = []
        self._wiring = Wiring(guest, self._algorithm, self._port)
        self._wiring.connect()
        self._feeding = Feeding(self._algorithm, self._wiring.kinds)
        self._exchange = Exchange(
            self._port,
            self._port.subscriptions,
            guest.activity,
            time.monotonic,
            Habits(known.grace_seconds),
            self._hosted.silence,
        )
        self._family = guest.process.family()
        guest.process.end_worker_with_it()
        self._loaded = self._reviewed = time.monotonic()

    def prepare(self, arguments: Sequence[Any]) -> Sequence[Meal]:
        meal = self._feeding.meal(arguments)
        return [meal._replace(background=_packed(meal.background), frames=_packed(meal.frames))]

    def run(self, arguments: Sequence[Meal], notes: RunNotes) -> Any:
        (meal,) = arguments
        size = sum(map(len, (*meal.frames.values(), *meal.background.values())))
        if not self._guest.domain.has_room_for(size):
            raise OutgrownError(size)
        notes.warning, self._wiring.warning = self._wiring.warning, ""
        self._check_listening(meal.background)
        results = self._exchange.run(meal, notes) if meal.frames else {}
        if not results:
            notes.silent = True
            notes.warning = notes.warning or self._guest.domain.loss_advice(size)
            self._review_silence(notes)
            return None
        self._has_answered, self._reviewed = True, time.monotonic()
        if isinstance(self._hosted.result, Topic):
            return results[absolute(self._hosted.result.topic)]
        return {each.key: results.get(absolute(each.topic)) for each in self._hosted.result}

    def close(self) -> None:
        for guest in self._guests:
            guest.close()

    def _check_listening(self, background: dict[str, Any]) -> None:
        """Some nodes keep the first calibration, which in a shared copy may be another robot's."""
        for topic in () if self._algorithm.holds_state else background:
            if not self._port.publishers[topic].get_subscription_count():
                raise StageLostError(
                    f"its node keeps the first message on {topic}, and this request has another; "
                    "if robots differ in it, add 'state: robot'"
                )

    def _check_family(self) -> None:
        """A launch file outlives a node that crashes."""
        ended = [member for member in self._family if not is_running(member)]
        if ended and self._port.is_knocking and self._guest.activity.is_at_rest():
            raise StageLostError(self._guest.process.fault("a process of its command has ended"))

    def _review_silence(self, notes: RunNotes) -> None:
        self._silent_frames += 1
        now = time.monotonic()
        if now - self._reviewed < _REVIEW_SECONDS:
            return
        self._reviewed = now
        self._guest.watch_family()
        if node := self._wiring.lifecycle.inactive():
            raise StageLostError(f"its node {node} is no longer active")
        is_long = now - self._loaded > _LONG_SILENCE_SECONDS
        if is_long and self._silent_frames > _LONG_SILENCE_FRAMES and not self._has_answered:
            self._loaded = now
            notes.warning = (
                f"its node has published nothing for all of its {self._silent_frames} frames. If "
                "it should have, see whether 'feed' has every topic that it needs"
            )


def _packed(messages: dict[str, Any]) -> dict[str, bytes]:
    return {topic: serialize_message(message) for topic, message in messages.items()}
