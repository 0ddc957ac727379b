"""Requests from a robot's topics. When frames outrun the pipeline, the newest wins."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable, Mapping
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.dispatch.demand import DemandMeter
from roboalloc_ros.fleet.dispatch.overlap import Overlap
from roboalloc_ros.fleet.dispatch.reply_cache import Respond
from roboalloc_ros.fleet.dispatch.request_stats import RequestStats
from roboalloc_ros.fleet.dispatch.sensor_inputs import SensorInputs
from roboalloc_ros.fleet.dispatch.topic_results import TopicResults
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply

log = logging.getLogger(__name__)

_EARLY_SHARE = 0.2
_LEAST_GAP_SECONDS, _GAP_WAITS = 0.5, 4

SubmitFrame = Callable[[Mapping[str, Blob], float, Respond, Callable[[], bool]], object]
"""Starts a request. The last argument says whether a newer frame has come since."""


class TopicFeed:
    """Makes requests of a robot's incoming messages, and publishes their results."""

    def __init__(
        self,
        me: Identity,
        inputs: SensorInputs,
        loop: Loop,
        submit: SubmitFrame,
        stats: RequestStats,
        results: TopicResults,
        demand: DemandMeter,
        overlap: Overlap,
    ) -> None:
        self._inputs = inputs
        self._loop = loop
        self._submit = submit
        self._stats = stats
        self._results = results
        self._demand = demand
        self._overlap = overlap
        self._open: dict[int, float] = {}  # when each request started, by its number
        self._unserved: list[str] = []
        self._sent = self._published = 0
        rate = me.machine.rate
        self._rest_seconds = 1 / rate if rate and isinstance(rate, int | float) else 0.0
        self._resting = False
        self._usual_wait, self._last_of_the_gap = 0.0, 0
        needed = me.problem.needed_by(me.name)
        self._is_repeatable = all(me.problem.algorithms[name].repeatable for name in needed)
        self._due = -math.inf

    def receive(self, topic: str, read: Callable[[], Any], stamp: int = 0) -> None:
        """`read` gives the message. Its `stamp` is needed only if the topic is paired."""
        if trigger := self._inputs.receive(topic, read, stamp):
            self._count(trigger)
        self._serve()

    def _count(self, trigger: str) -> None:
        self._demand.count_frame(trigger)
        if trigger not in self._unserved:
            self._unserved.append(trigger)
            return
        self._stats.dropped_frames += 1
        if not self._resting:
            self._overlap.count_missed()

    def _serve(self) -> None:
        if self._resting or not self._unserved:
            return
        wait = self._overlap.seconds_to_wait(self._open.values())
        if 0 < wait < math.inf:
            self._loop.later(wait, self._serve)
        elif not wait and self._inputs.are_complete():
            self._request()

    def _request(self) -> None:
        if self._rest_seconds:
            self._rest()
        trigger = self._unserved[0]
        self._unserved.clear()
        inputs, message = self._inputs.take(trigger)
        header = getattr(message, "header", None)
        number = self._sent = self._sent + 1
        self._open[number] = self._loop.now()
        respond = functools.partial(self._on_reply, number, header)
        self._submit(inputs, 0.0, respond, lambda: self._is_outdated(number))

    def _is_outdated(self, number: int) -> bool:
        return bool(self._unserved) or number < self._sent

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
        del self._open[number]
        self._loop.later(0, self._serve)
        if reply.code == replies.OUTDATED:
            return
        if reply.code != replies.OK:
            log.warning("a frame got no result: %s", reply.message)
            return
        self._overlap.hear(reply)
        if number < self._published or self._has_sat_out_a_gap(number, reply):
            self._stats.count_instead(failed=False)
            return
        self._published = number
        if not self._results.publish(header, reply.results):
            self._stats.count_instead(failed=True)

    def _has_sat_out_a_gap(self, number: int, reply: Reply) -> bool:
        """Whether it waited for a model to load, or a link to return, while newer frames came.

        Those that start after it are held to its wait, so a slow fleet still gets its results.
        """
        waited = reply.seconds - sum(step.run_seconds for step in reply.trace)
        if number > self._last_of_the_gap:
            if waited > max(_LEAST_GAP_SECONDS, _GAP_WAITS * self._usual_wait):
                self._last_of_the_gap = self._sent
            self._usual_wait = waited
        is_old = number <= self._last_of_the_gap and waited > _LEAST_GAP_SECONDS
        return is_old and self._is_repeatable and self._is_outdated(number)
