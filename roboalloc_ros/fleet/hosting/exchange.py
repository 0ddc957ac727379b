"""One frame into a node, and its results out: never those of another frame.

A node does not say that it has nothing to publish. So after the frame it gets a knock, a call that
it answers only when its callback has returned. Once its threads are at rest too, it gets a second.
When that is answered, the node has settled: all that it published has arrived.

One knock would not do even for a node with no threads. An executor looks for frames and then for
calls, so if both arrive between these two looks, the knock is answered first.
"""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from roboalloc_ros.fleet.hosting.activity import Activity
from roboalloc_ros.fleet.hosting.feeding import Meal
from roboalloc_ros.fleet.hosting.habits import Habits
from roboalloc_ros.fleet.wire.ros_data import stamp_of
from roboalloc_ros.fleet.workers.stages import RunNotes

_POLL_SECONDS, _POLL_SHARE, _LONGEST_WAIT_SECONDS = 0.0005, 0.05, 0.05
_LONGEST_UNREST_SECONDS = 15.0
_STAMPS_KEPT = 256
_LATE = (
    "a result on {topic} came after its frame was taken to have none, and was dropped. Waits are "
    "longer now; to set them, add 'silence' to the node"
)
_SEVERAL = "its node publishes more than one message on {topic} for a frame; only one is used"


class News(NamedTuple):
    """The results that have come, each with its topic, and whether the last knock is answered."""

    results: list[tuple[str, Any]]
    answered: bool


class NodePort(Protocol):
    """The topics of a hosted node."""

    def publish(self, topic: str, message: Any) -> None: ...

    def knock(self) -> None: ...

    def take(self, seconds: float) -> News:
        """Waits for news, but no longer than this."""


@dataclass
class _Frame:
    """A frame that the node has been given. Each time is infinite until it has come."""

    stamps: frozenset[int]
    fed: float
    knocked: float = math.inf
    answered: float = math.inf
    settled: float = math.inf
    is_knocked_again: bool = False
    results: dict[str, Any] = field(default_factory=dict)
    stamped: set[str] = field(default_factory=set)  # topics whose result has its stamp
    doubtful: set[str] = field(default_factory=set)  # a later result would be more likely its own
    spoilt: bool = False  # results by order cannot be trusted

    @property
    def is_working(self) -> bool:
        """Whether its callback has returned, and its threads may still be at it."""
        return self.answered < math.inf and not self.is_knocked_again


class Exchange:
    """Gives a node one frame at a time. With `silence`, it waits that long and learns nothing."""

    def __init__(
        self,
        port: NodePort,
        topics: Collection[str],
        activity: Activity,
        now: Callable[[], float],
        habits: Habits,
        silence: float | None,
    ) -> None:
        self._port = port
        self._topics = frozenset(topics)
        self._activity = activity
        self._now = now
        self._silence = silence
        self._habits = habits
        self._past: OrderedDict[int, frozenset[str]] = OrderedDict()  # silent topics, by stamp
        self._last_silent: frozenset[str] = frozenset()
        self._shortest_grace = math.inf  # of silent frames, since the last result
        self._awaits_answer = False
        self._notes = RunNotes()

    def run(self, meal: Meal, notes: RunNotes) -> dict[str, Any]:
        """The result on each topic that has one."""
        self._notes = notes
        self._finish_last_frame()
        self._awaits_answer = False
        if meal.background:
            self._give_background(meal.background)
        if not (self._habits.is_prompt or self._last_silent):
            self._activity.excuse_naps()
        frame = _Frame(meal.stamps, self._now())
        for topic, message in meal.frames.items():
            self._port.publish(topic, message)
        knock_at = frame.fed + self._habits.knock_delay_seconds
        while not self._is_over(frame):
            self._step(frame, knock_at)
        self._close(frame)
        return frame.results

    def _finish_last_frame(self) -> None:
        """Without a stamp, a further message of its callback would pass for the next frame's."""
        while True:
            news = self._port.take(_LONGEST_WAIT_SECONDS if self._awaits_answer else 0)
            for topic, message in news.results:
                self._discard(topic, stamp_of(message))
            if news.answered or not self._awaits_answer:
                return

    def _give_background(self, messages: Mapping[str, Any]) -> None:
        """What the node publishes in answer to these is for no frame."""
        for topic, message in messages.items():
            self._port.publish(topic, message)
        for _ in range(2):
            self._port.knock()
            while not self._port.take(_LONGEST_WAIT_SECONDS).answered:
                pass
        # Such as a listener for tf, which has a thread of its own.
        deadline = self._now() + _LONGEST_WAIT_SECONDS
        while not self._activity.is_at_rest() and self._now() < deadline:
            self._port.take(_POLL_SECONDS)

    def _step(self, frame: _Frame, knock_at: float) -> None:
        if frame.knocked == math.inf and self._now() >= knock_at:
            self._port.knock()
            frame.knocked = self._now()
        elif frame.is_working and self._is_at_rest(frame):
            self._port.knock()
            frame.is_knocked_again = True
        news = self._port.take(self._wait_seconds(frame, knock_at))
        for topic, message in news.results:
            self._assign(frame, topic, message)
        if news.answered and frame.is_knocked_again:
            frame.settled = self._now()
        elif news.answered and frame.knocked < math.inf:
            frame.answered = self._now()

    def _wait_seconds(self, frame: _Frame, knock_at: float) -> float:
        now = self._now()
        if frame.knocked == math.inf:
            until = knock_at
        elif frame.is_working:
            until = now + _POLL_SECONDS + _POLL_SHARE * (now - frame.answered)
        else:
            until = frame.settled + self._grace_seconds
        return min(max(until - now, 0.0), _LONGEST_WAIT_SECONDS)

    @property
    def _grace_seconds(self) -> float:
        return self._silence or self._habits.grace_seconds

    def _is_at_rest(self, frame: _Frame) -> bool:
        if self._silence or self._habits.is_prompt:
            return True
        if self._now() - frame.answered > _LONGEST_UNREST_SECONDS:
            self._activity.excuse_all()
        return self._activity.is_at_rest()

    def _has_all(self, frame: _Frame) -> bool:
        return frame.results.keys() == self._topics and not frame.doubtful

    def _is_over(self, frame: _Frame) -> bool:
        if self._has_all(frame) and (frame.stamped == self._topics or frame.knocked < math.inf):
            return True
        return self._now() >= frame.settled + self._grace_seconds

    def _assign(self, frame: _Frame, topic: str, message: Any) -> None:
        stamp = stamp_of(message)
        is_own, is_past = stamp in frame.stamps, stamp in self._past
        if (is_past and not is_own) or topic in frame.stamped:
            self._discard(topic, stamp)
        elif is_own and not is_past:
            frame.stamped.add(topic)
            self._accept(frame, topic, message)
        else:
            self._assign_by_order(frame, topic, message)

    def _assign_by_order(self, frame: _Frame, topic: str, message: Any) -> None:
        if frame.spoilt:
            return
        if self._now() - frame.settled > self._shortest_grace:
            # An earlier frame was not waited for as long as this result took.
            frame.spoilt, self._shortest_grace = True, math.inf
            self._note_stray(topic)
        elif frame.answered == math.inf and self._habits.lags:
            # A node that publishes on a timer may not have seen this frame yet.
            frame.results[topic] = message
            frame.doubtful.add(topic)
        else:
            if topic in frame.results.keys() - frame.doubtful:
                self._notes.warning = _SEVERAL.format(topic=topic)
            self._accept(frame, topic, message)

    def _accept(self, frame: _Frame, topic: str, message: Any) -> None:
        frame.results[topic] = message
        frame.doubtful.discard(topic)
        self._shortest_grace = math.inf
        if frame.knocked < math.inf:
            lag = max(self._now() - frame.settled, 0.0)
            self._habits.note_answer(frame.answered == math.inf, lag)

    def _discard(self, topic: str, stamp: int) -> None:
        if topic in self._past.get(stamp, self._last_silent):
            self._note_stray(topic)
        elif not self._habits.lags:
            self._notes.warning = _SEVERAL.format(topic=topic)

    def _note_stray(self, topic: str) -> None:
        self._notes.warning = _LATE.format(topic=topic)
        self._shortest_grace = math.inf
        self._habits.note_stray()

    def _close(self, frame: _Frame) -> None:
        now, silent = self._now(), self._topics - frame.results.keys()
        self._notes.silent = not frame.results
        if silent or frame.doubtful:
            self._notes.idle_seconds = now - frame.settled
        if frame.doubtful:
            self._habits.note_answer(is_prompt=True, lag=0.0)
        if silent and not self._silence:
            self._shortest_grace = min(self._shortest_grace, now - frame.settled)
            self._habits.note_silence()
        self._habits.note_frame(now - frame.fed if frame.stamped == self._topics else None)
        self._notes.grace_seconds = self._habits.grace_seconds
        self._awaits_answer = frame.stamped != self._topics and frame.answered == math.inf
        self._last_silent = silent
        self._past.update(dict.fromkeys(frame.stamps, silent))
        while len(self._past) > _STAMPS_KEPT:
            self._past.popitem(last=False)
