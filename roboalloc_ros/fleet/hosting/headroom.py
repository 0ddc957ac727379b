"""Backpressure: hold a message back until a node's queue has room for it.

DDS does not tell whether a node has taken a message, so its executor is asked. In one pass that
takes a message from each subscription, and answers a knock. So an answer counts for one message of
each topic. A prompt one, from a node that is then at rest, counts for all.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from roboalloc_ros.fleet.hosting.activity import Activity

_MANY = 64  # more than a node that keeps up has waiting
_MOST_QUEUED_BYTES = 4 << 20  # a quarter of the least shared memory that a copy has
_ASKING_LOAD = 0.25  # early enough for the answer to be there before anything has to wait
_MOST_KNOCKS = 8  # the queue of a service holds ten
_PROMPT_SECONDS = 0.005  # several times what an idle executor in Python takes to answer
_PAUSE_SECONDS = 0.0003  # for an executor that has answered to get back to its wait
_BURST, _BURST_GAP_SECONDS = 8, 0.001  # more than a robot's topics bring at one instant
_ORDER_SECONDS = 0.25  # a callback that takes longer may be waiting for what is held back, as tf
_MOST_SKIPPED = _MANY // 4  # so there are several looks before many wait
_OVERDUE_SECONDS = 5.0  # the knock may be lost, or a thread may never rest


class Inlet(Protocol):
    """The way into a hosted node."""

    @property
    def has_knocks(self) -> bool: ...

    def publish(self, topic: str, message: bytes) -> None: ...

    def knock(self) -> None: ...

    def is_answered(self, seconds: float) -> bool:
        """Whether the last knock is. It waits no longer than this."""


class _Untaken:
    """The messages of one topic that the node is not known to have taken."""

    def __init__(self, depth: int) -> None:
        self.sizes: deque[int] = deque()
        self._depth = depth
        self._bytes = 0

    @property
    def load(self) -> float:
        """From 1 on, the node is behind."""
        return max(len(self.sizes) / min(self._depth, _MANY), self._bytes / _MOST_QUEUED_BYTES)

    @property
    def is_full(self) -> bool:
        """Holding back sooner would hold up the node's other topics too."""
        return len(self.sizes) >= self._depth or self._bytes >= _MOST_QUEUED_BYTES

    def add(self, size: int) -> None:
        # A knock can overtake the first message, so that one takes two answers.
        self.sizes.extend((size,) if self.sizes else (0, size))
        self._bytes += size

    def remove(self, count: int) -> None:
        self._bytes -= sum(self.sizes.popleft() for _ in range(count))


@dataclass
class _OpenKnock:
    """Knocks that are not answered yet. `covered` is how many of each queue they count for."""

    time: float
    covered: dict[_Untaken, int]
    is_prompt: bool = True


class Headroom:
    """`depths` has the node's queue for each topic of which it must get every message."""

    def __init__(
        self,
        inlet: Inlet,
        depths: Mapping[str, int],
        activity: Activity,
        now: Callable[[], float],
        sleep: Callable[[float], None],
    ) -> None:
        self._inlet = inlet
        self._queues = {topic: _Untaken(depth) for topic, depth in depths.items()}
        self._activity = activity
        self._now, self._sleep = now, sleep
        self._knock: _OpenKnock | None = None
        self._last_topic, self._last_time, self._in_a_row = "", -math.inf, 0
        self._behind_since = math.inf
        self._vain_looks = self._looks_to_skip = 0

    @property
    def behind_seconds(self) -> float:
        """For how long it had had many messages waiting, when it was last given one."""
        latest = self._now() if any(q.is_full for q in self._queues.values()) else self._last_time
        return max(latest - self._behind_since, 0.0) * (self._now() - latest < _OVERDUE_SECONDS)

    def give(self, topic: str, message: bytes) -> None:
        if self._now() - self._last_time > _BURST_GAP_SECONDS:
            self._in_a_row = 0
        if queue := self._queues.get(topic):
            self._make_room(topic, queue)
        self._inlet.publish(topic, message)
        if queue:
            queue.add(len(message))
            if (load := queue.load) >= _ASKING_LOAD:
                self._ask(1 if load < 2 * _ASKING_LOAD else _MOST_KNOCKS)
        self._last_topic, self._last_time = topic, self._now()
        self._in_a_row += 1

    def drain(self, deadline: float = math.inf) -> bool:
        """Wait until the node has taken all that it must get. Returns whether it has."""
        while (self._knock or self._has_untaken()) and self._now() < deadline:
            self._wait()
        return not self._has_untaken()

    def settle(self, seconds: float, awaits_threads: bool) -> None:
        """Wait until it has dealt with all messages, and what it published has arrived."""
        deadline = self._now() + seconds
        self._ask()
        self.drain(deadline)
        while awaits_threads and not self._activity.is_at_rest() and self._now() < deadline:
            self._sleep(_PROMPT_SECONDS)
        self._ask()
        self.drain(deadline)

    def _make_room(self, topic: str, queue: _Untaken) -> None:
        self._look(0.0)
        if self._in_a_row >= _BURST and topic != self._last_topic:
            self._keep_order()
        if queue.load >= 1:
            self._behind_since = min(self._behind_since, self._now())
        while queue.is_full:
            self._wait()

    def _keep_order(self) -> None:
        """An executor takes from its queues in turn, so in a backlog a slow topic would lead."""
        self._in_a_row = 0
        while self._has_untaken() and self._unanswered_seconds() < _ORDER_SECONDS:
            self._wait()

    def _has_untaken(self) -> bool:
        return any(queue.sizes for queue in self._queues.values())

    def _unanswered_seconds(self) -> float:
        return self._now() - self._knock.time if self._knock else 0.0

    def _wait(self) -> None:
        if self._knock and self._unanswered_seconds() > _OVERDUE_SECONDS:
            self._knock.time = self._now()
            self._inlet.knock()
            if not self._inlet.has_knocks:
                self._activity.excuse_all()
        self._ask(_MOST_KNOCKS)
        self._look(_PROMPT_SECONDS)

    def _ask(self, most: int = 1) -> None:
        """Each knock takes a pass of its own. Several at once save the way there and back."""
        if not self._knock:
            covered = {queue: min(len(queue.sizes), most) for queue in self._queues.values()}
            self._knock = _OpenKnock(self._now(), covered)
            for _ in range(max([1, *covered.values()])):
                self._inlet.knock()

    def _look(self, seconds: float) -> None:
        if not (knock := self._knock):
            return
        if not self._is_answered(seconds):
            knock.is_prompt = False
            return
        self._knock = None
        for queue, count in knock.covered.items():
            queue.remove(count)
        # Rest alone proves nothing: a callback that waits for a GPU looks the same.
        if knock.is_prompt and self._has_untaken():
            self._clear_if_at_rest(seconds)
        if all(queue.load < _ASKING_LOAD for queue in self._queues.values()):
            self._behind_since = math.inf

    def _clear_if_at_rest(self, seconds: float) -> None:
        """A look costs more than a knock, so a node that stays busy gets ever fewer."""
        if self._looks_to_skip:
            self._looks_to_skip -= 1
        elif self._is_at_rest(seconds):
            self._vain_looks = 0
            for queue in self._queues.values():
                queue.remove(len(queue.sizes))
        else:
            self._looks_to_skip = min(self._vain_looks, _MOST_SKIPPED)
            self._vain_looks += 1

    def _is_answered(self, seconds: float) -> bool:
        if self._inlet.has_knocks:
            return self._inlet.is_answered(seconds)
        return self._is_at_rest(seconds)

    def _is_at_rest(self, seconds: float) -> bool:
        if seconds:
            self._sleep(_PAUSE_SECONDS)
        return self._activity.is_at_rest()
