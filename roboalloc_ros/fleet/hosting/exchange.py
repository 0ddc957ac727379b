"""One frame into a node, and its results out: never those of another frame.

A node does not say that it has nothing to publish. So after the frame it gets a knock, a call that
it answers only when its callback has returned. Once its threads are at rest too, it gets a second.
When that is answered, the node has settled: all that it published has arrived.

One knock would not do even for a node with no threads. An executor looks for frames and then for
calls, so if both arrive between these two looks, the knock is answered first.

A result with the stamp of an earlier frame is that frame's, and goes into the notes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from roboalloc_ros.fleet.hosting.activity import Activity
from roboalloc_ros.fleet.hosting.feeding import Meal
from roboalloc_ros.fleet.hosting.frame_signs import FrameSigns
from roboalloc_ros.fleet.hosting.habits import Habits
from roboalloc_ros.fleet.hosting.headroom import Headroom
from roboalloc_ros.fleet.hosting.past_frames import PastFrame, PastFrames
from roboalloc_ros.fleet.wire.ros_data import stamp_of
from roboalloc_ros.fleet.workers.stages import LateResult, RunNotes

_POLL_SECONDS, _POLL_SHARE, _LONGEST_WAIT_SECONDS = 0.0005, 0.05, 0.05
# A thread that works on one frame for longer is not waited for, and its result can be misjudged.
_LONGEST_UNREST_SECONDS = 15.0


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
        signs: FrameSigns,
        headroom: Headroom,
    ) -> None:
        self._port = port
        self._topics = frozenset(topics)
        self._activity = activity
        self._now = now
        self._silence = silence
        self._habits = habits
        self._signs = signs
        self._headroom = headroom
        self._past = PastFrames()
        self._runs = 0
        self._late: dict[int, dict[str, Any]] = {}  # by how many runs ago their frame was
        self._last_silent: frozenset[str] = frozenset()
        self._shortest_grace = math.inf  # of silent frames, since the last result
        self._awaits_answer = False

    def run(self, meal: Meal, notes: RunNotes) -> dict[str, Any]:
        """The result on each topic that has one. A late result in `notes` has that form too."""
        self._runs, self._late = self._runs + 1, {}
        self._finish_last_frame()
        if meal.background or meal.series:
            self._give_background(meal)
        results = self._give_frame(meal, notes) if meal.frames else {}
        notes.silent = not results
        notes.late = [LateResult(*each) for each in sorted(self._late.items(), reverse=True)]
        notes.warning = self._signs.take_warning()
        return results

    def _give_frame(self, meal: Meal, notes: RunNotes) -> dict[str, Any]:
        self._signs.note_frame(meal.background)
        if not (self._habits.is_prompt or self._last_silent):
            self._activity.excuse_naps()
        frame = _Frame(meal.stamps, self._now())
        for topic, message in meal.frames.items():
            self._port.publish(topic, message)
        knock_at = frame.fed + self._habits.knock_delay_seconds
        while not self._is_over(frame):
            self._step(frame, knock_at)
        self._close(frame, notes)
        return frame.results

    def _finish_last_frame(self) -> None:
        """Without a stamp, a further message of its callback would pass for the next frame's."""
        while True:
            news = self._port.take(_LONGEST_WAIT_SECONDS if self._awaits_answer else 0)
            for topic, message in news.results:
                self._place_apart(topic, message, is_upon_frame=False)
            if news.answered or not self._awaits_answer:
                self._awaits_answer = False
                return

    def _give_background(self, meal: Meal) -> None:
        for topic, message in meal.series:
            self._headroom.give(topic, message)
        self._headroom.drain()
        for topic, message in meal.background.items():
            self._port.publish(topic, message)
        for _ in range(2):
            self._port.knock()
            while not self._take_before_frame(_LONGEST_WAIT_SECONDS):
                pass
        # Such as a listener for tf, which has a thread of its own.
        deadline = self._now() + _LONGEST_WAIT_SECONDS
        while not self._activity.is_at_rest() and self._now() < deadline:
            self._take_before_frame(_POLL_SECONDS)

    def _take_before_frame(self, seconds: float) -> bool:
        """Whether the knock is answered. What comes now is for an earlier frame, or for none."""
        news = self._port.take(seconds)
        for topic, message in news.results:
            if self._past.awaiting(stamp_of(message), topic):
                self._place_late(topic, message, is_upon_frame=True)
            else:
                self._signs.note_message(topic, is_offbeat=True)
        return news.answered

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
            until = frame.settled + self._grace_seconds(frame)
        return min(max(until - now, 0.0), _LONGEST_WAIT_SECONDS)

    def _grace_seconds(self, frame: _Frame) -> float:
        if not (self._awaited(frame) or frame.doubtful):
            return 0.0
        return self._silence or self._habits.grace_seconds

    def _awaited(self, frame: _Frame) -> list[str]:
        return [t for t in self._topics - frame.results.keys() if not self._habits.is_behind(t)]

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
        return self._now() >= frame.settled + self._grace_seconds(frame)

    def _assign(self, frame: _Frame, topic: str, message: Any) -> None:
        stamp = stamp_of(message)
        is_own, is_past = stamp in frame.stamps, bool(self._past.with_stamp(stamp))
        if is_own and self._habits.is_behind(topic) and self._past.awaiting(stamp, topic):
            self._signs.note_shared(topic)
        elif is_own and topic in frame.stamped:
            self._note_surplus(topic)
        elif (is_past and not is_own) or topic in frame.stamped:
            self._place_apart(topic, message, is_upon_frame=frame.settled == math.inf)
        elif is_own and not is_past:
            self._signs.note_message(topic, is_offbeat=False)
            frame.stamped.add(topic)
            self._accept(frame, topic, message)
        else:
            self._signs.note_message(topic, not is_own and frame.settled < math.inf)
            self._assign_by_order(frame, topic, message)

    def _assign_by_order(self, frame: _Frame, topic: str, message: Any) -> None:
        if frame.spoilt:
            return
        if self._now() - frame.settled > self._shortest_grace:
            # An earlier frame was not waited for as long as this result took.
            frame.spoilt = True
            self._note_stray(topic)
        elif frame.answered == math.inf and self._habits.lags:
            # A node that publishes on a timer may not have seen this frame yet.
            frame.results[topic] = message
            frame.doubtful.add(topic)
        else:
            if topic in frame.results.keys() - frame.doubtful:
                self._signs.note_several(topic)
            self._accept(frame, topic, message)

    def _accept(self, frame: _Frame, topic: str, message: Any) -> None:
        frame.results[topic] = message
        frame.doubtful.discard(topic)
        self._shortest_grace = math.inf
        self._habits.note_not_behind(topic)
        if frame.knocked < math.inf:
            lag = max(self._now() - frame.settled, 0.0)
            self._habits.note_answer(frame.answered == math.inf, lag)

    def _place_apart(self, topic: str, message: Any, is_upon_frame: bool) -> None:
        """A message that is not for the present frame."""
        stamp = stamp_of(message)
        if self._past.awaiting(stamp, topic):
            self._place_late(topic, message, is_upon_frame)
        elif topic in self._last_silent and not self._past.with_stamp(stamp):
            self._signs.note_message(topic, is_offbeat=True)
            self._note_stray(topic)
        else:
            self._note_surplus(topic)

    def _place_late(self, topic: str, message: Any, is_upon_frame: bool) -> None:
        stamp = stamp_of(message)
        past = self._past.awaiting(stamp, topic)
        assert past
        self._signs.note_message(topic, is_offbeat=False)
        self._habits.note_late(topic, is_upon_frame, past.waited_seconds)
        self._shortest_grace = math.inf
        if len(self._past.with_stamp(stamp)) > 1:
            self._signs.note_shared(topic)
        else:
            past.silent.remove(topic)
            self._late.setdefault(self._runs - past.run, {})[topic] = message
            self._signs.note_late(topic)

    def _note_surplus(self, topic: str) -> None:
        """Its frame has a result already. A node that lags may only have a timer that repeats."""
        self._signs.note_message(topic, is_offbeat=self._habits.lags)
        if not self._habits.lags:
            self._signs.note_several(topic)

    def _note_stray(self, topic: str) -> None:
        self._signs.note_dropped(topic)
        self._shortest_grace = math.inf
        self._habits.note_stray()

    def _close(self, frame: _Frame, notes: RunNotes) -> None:
        now, silent = self._now(), self._topics - frame.results.keys()
        waited = max(now - frame.settled, 0.0)
        if silent or frame.doubtful:
            notes.idle_seconds = waited
        if frame.doubtful:
            self._habits.note_answer(is_prompt=True, lag=0.0)
        if self._awaited(frame) and not self._silence:
            self._shortest_grace = min(self._shortest_grace, waited)
        if silent and not self._silence:
            self._habits.note_silence()
        self._habits.note_frame(now - frame.fed if frame.stamped == self._topics else None)
        notes.grace_seconds = self._habits.grace_seconds
        self._awaits_answer = frame.stamped != self._topics and frame.answered == math.inf
        self._last_silent = silent
        self._past.add(PastFrame(self._runs, set(silent), waited), frame.stamps)
