"""Requests from a robot's topics. When frames outrun the pipeline, the newest wins."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.dispatch.demand import DemandMeter
from roboalloc_ros.fleet.dispatch.overlap import Overlap
from roboalloc_ros.fleet.dispatch.reply_cache import Submit
from roboalloc_ros.fleet.dispatch.request_stats import RequestStats
from roboalloc_ros.fleet.wire import codec, replies, ros_data
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import Topic

log = logging.getLogger(__name__)

_EARLY_SHARE = 0.2

Frame = Callable[[], Any]
"""Gives the message. Only frames that are served are worth deserialising."""


def topics_of(me: Identity, key: str) -> dict[str, Topic]:
    """This robot's `subscribe` or `publish` topics, by algorithm."""
    if not me.machine.is_robot:
        return {}
    problem = me.problem
    names = problem.results_for(me.name) if key == "publish" else problem.needed_by(me.name)
    found = {n: getattr(problem.algorithms[n], key) for n in problem.order if n in names}
    return {name: topic for name, topic in found.items() if topic}


class TopicFeed:
    """Makes requests of a robot's incoming messages, and publishes their results."""

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        submit: Submit,
        stats: RequestStats,
        publish: Callable[[str, Any], None],
        demand: DemandMeter,
        overlap: Overlap,
    ) -> None:
        self._sources = topics_of(me, "subscribe")
        self._sinks = topics_of(me, "publish")
        self._loop = loop
        self._submit = submit
        self._stats = stats
        self._publish = publish
        self._demand = demand
        self._overlap = overlap
        self._open = 0
        self._latest: dict[str, Frame] = {}
        self._unserved: list[str] = []
        self._sent = self._published = 0
        self._rest_seconds = 1 / me.machine.rate if me.machine.rate else 0.0
        self._resting = False
        self._due = -math.inf

    def receive(self, name: str, frame: Frame) -> None:
        self._latest[name] = frame
        if self._sources[name].trigger:
            self._demand.count_frame(name)
        if name in self._unserved:
            self._stats.dropped_frames += 1
            if not self._resting:
                self._overlap.count_missed()
        elif self._sources[name].trigger:
            self._unserved.append(name)
        self._serve()

    def _serve(self) -> None:
        complete = len(self._latest) == len(self._sources)
        if self._resting or self._open >= self._overlap.limit or not (self._unserved and complete):
            return
        if self._rest_seconds:
            self._rest()
        trigger = self._unserved[0]
        self._unserved.clear()
        messages = {name: frame() for name, frame in self._latest.items()}
        inputs = {name: codec.encode(message) for name, message in messages.items()}
        header = getattr(messages[trigger], "header", None)
        self._open += 1
        self._sent += 1
        number = self._sent
        self._submit(inputs, 0.0, lambda reply: self._on_reply(number, header, reply))

    def _rest(self) -> None:
        """The plan counted on the robot's `rate`, so its topics may not ask more often.

        A frame may be a little early, or those of a camera at just that rate would all wait.
        """
        now = self._loop.now()
        self._resting, self._due = True, max(self._due, now) + self._rest_seconds
        self._loop.later(self._due - now - _EARLY_SHARE * self._rest_seconds, self._wake)

    def _wake(self) -> None:
        self._resting = False
        self._serve()

    def _on_reply(self, number: int, header: Any, reply: Reply) -> None:
        self._open -= 1
        self._loop.later(0, self._serve)
        if reply.code != replies.OK:
            log.warning("a frame got no result: %s", reply.message)
            return
        self._overlap.hear(reply)
        if number < self._published:
            self._stats.dropped_frames += 1
        else:
            self._published = number
            self._publish_results(header, reply.results)

    def _publish_results(self, header: Any, results: Mapping[str, Any]) -> None:
        for name, topic in self._sinks.items():
            try:
                result = codec.decode(results[name])
                if result is None:
                    continue
                message = ros_data.to_message(ros_data.interface(topic.type), result)
            except PayloadError as error:
                log.warning("the result of %s cannot go on %s: %s", name, topic.topic, error)
                continue
            if header is not None and isinstance(getattr(message, "header", None), type(header)):
                message.header = header
            self._publish(name, message)
