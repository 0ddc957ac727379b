"""An unmodified ROS 2 node that takes and publishes messages at any time, as an algorithm."""

from __future__ import annotations

import functools
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message

from roboalloc_ros.fleet.hosting.reminder import in_one
from roboalloc_ros.fleet.hosting.stream_feeding import StreamFeeding, goes_on_unread
from roboalloc_ros.fleet.hosting.stream_signs import StreamSigns
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers.jobs import Tapped
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes, StageLostError, StreamOutput
from roboalloc_ros.model.parts import listed
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.outflow import Outflow
from roboalloc_ros.nodes.hosting.running_node import RunningNode
from roboalloc_ros.nodes.hosting.tap import Tap

_DRAIN_SECONDS = 30.0  # for a full queue, at the pace of a node that is somewhat too slow
_BEHIND_SECONDS = 10.0  # as long as the default `buffer`
_RESTLESS_REVIEWS = 10  # a node that was busy at so many in a row has a thread that never rests
_LEAST_FLUSH_SECONDS = 0.1  # what has arrived goes on, even when the time to settle is over
_LEAVING_SECONDS = 0.6  # a wait for the node looks after it every half second
_BEHIND = (
    "its node takes messages more slowly than they come, so its results grow old; give it a "
    "quicker host or less to do, or see whether it hangs"
)


class StreamNodeStage:
    """A StreamStage. It starts a user's node in a domain of its own, and matches nothing."""

    def __init__(self, recipe: Recipe) -> None:
        algorithm = self._algorithm = recipe.algorithm
        assert algorithm.node
        self._node = RunningNode(recipe)
        self._fed = set(map(absolute, algorithm.node.feed))
        self._results = {absolute(each.topic): each for each in listed(algorithm.node.result)}
        unread = (t for t, each in self._results.items() if goes_on_unread(algorithm, each))
        self._unread = set() if recipe.is_followed else set(unread)
        self._signs = StreamSigns(algorithm, time.monotonic)
        self._rests: deque[bool] = deque([True], maxlen=_RESTLESS_REVIEWS)
        self._largest_bytes = 0
        self._outflows: list[Outflow] = []
        # A thread that uses ROS while that is shut down crashes the process.
        self._in_feed, self._in_review = threading.RLock(), threading.RLock()

    def check(self) -> None:
        self._node.check()

    def load(self) -> None:
        node = self._node
        node.start()
        self._outflow = Outflow(node.guest.node, node.endpoints, self._fed)
        self._outflows.append(self._outflow)
        node.connect(self._outflow.subscribe)
        self._feeding = StreamFeeding(self._algorithm, node.wiring.kinds, deserialize_message)
        node.guest.activity.excuse_naps()
        self._outflow.start()

    def run(self, arguments: Any, notes: RunNotes) -> Any:
        raise TypeError("a stream node takes no requests")

    def listen(self, emit: Callable[[StreamOutput], None]) -> None:
        self._outflow.pass_to(functools.partial(self._emit, emit))

    def feed(self, source: str, value: Any) -> None:
        with self._in_feed:
            if source == ros_data.CLOCK_TOPIC and self._node.takes_clock:
                self._node.port.publish(source, value)
            for topic, each in self._feeding.messages(source, value):
                self._give(topic, each if isinstance(each, bytes) else serialize_message(each))

    def settle(self, seconds: float) -> bool:
        with self._in_feed:
            # What waits in its queue counts as delivered, so it gets longer for that.
            has_taken_all = self._node.headroom.drain(time.monotonic() + _DRAIN_SECONDS)
            deadline = time.monotonic() + seconds
            self._node.headroom.settle(seconds, awaits_threads=any(self._rests))
            self._outflow.flush(max(deadline - time.monotonic(), _LEAST_FLUSH_SECONDS))
        return has_taken_all

    def review(self) -> str:
        with self._in_review:
            return self._review()

    def tune(self, values: Mapping[str, Any]) -> None:
        with self._in_feed:
            self._node.wiring.parameters.tune(values)

    def tap(self, topics: Sequence[str], robot: str, emit: Callable[[Tapped, Blob], None]) -> None:
        self._node.side_topics.follow(topics, robot, emit)

    def close(self) -> None:
        """Calls from other threads never return after it."""
        self._node.stop()
        for outflow in self._outflows:
            outflow.stop()
        for lock in (self._in_feed, self._in_review):
            lock.acquire(timeout=_LEAVING_SECONDS)
        self._node.close()

    def _review(self) -> str:
        node = self._node
        node.check_working()
        if failure := self._outflow.failure:
            raise StageLostError(f"what its node publishes could not be passed on: {failure}")
        self._rests.append(node.guest.activity.is_at_rest())
        warnings = (
            _BEHIND if node.headroom.behind_seconds > _BEHIND_SECONDS else "",
            *node.doubts(),
            self._missing_result() or self._signs.warning(),
            node.guest.domain.loss_advice(self._largest_bytes),
            node.wiring.warning,
        )
        return in_one(warnings)

    def _give(self, topic: str, message: bytes) -> None:
        if len(message) > self._largest_bytes:
            self._node.check_room(len(message))
            self._largest_bytes = len(message)
        self._signs.note_fed(self._node.wiring.kinds[topic], message)
        self._outflow.note_fed(topic, message)
        self._node.headroom.give(topic, message)

    def _emit(self, emit: Callable[[StreamOutput], None], tap: Tap, message: bytes) -> None:
        self._signs.note_published(tap.topic, tap.kind, message)
        value = message if tap.topic in self._unread else deserialize_message(message, tap.kind)
        emit(StreamOutput(self._results[tap.topic].key, value, tap.is_latched))

    def _missing_result(self) -> str:
        """A node may make a publisher only when it first has something to publish."""
        missing = [topic for topic, tap in self._outflow.taps.items() if not tap.has_writers]
        is_overdue = missing and self._signs.is_fed_for_long
        return self._node.endpoints.missing_result(missing[0]) if is_overdue else ""
