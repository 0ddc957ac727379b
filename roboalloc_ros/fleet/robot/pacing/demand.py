"""How many requests a second a task asks for, whether or not it gets them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

_WINDOW_SECONDS = 3.0
_LEAST_SPAN_SECONDS = 0.9
_FEWEST_ARRIVALS = 3
# A camera has stopped after the longer of these.
_LEAST_SILENCE_SECONDS, _SILENT_PERIODS = 1.0, 3
_MOST_ARRIVALS = 2_000
_AT_ONCE_SECONDS, _AT_ONCE_SHARE = 0.004, 0.1
_UNPACED_RATE = 1000.0
"""More than any host serves. It is fixed, so that no move changes it."""


class Demand(NamedTuple):
    """`calls` is the most calls that are open at once; 0 if there are none.

    An `unpaced` caller asks again as soon as it is answered.
    """

    rate: float
    calls: int
    unpaced: bool


class Arrival(NamedTuple):
    """A frame or a call. A call came `rested` seconds after an answer, and made `open` calls."""

    time: float
    rested: float = math.inf
    open: int = 0


class Arrivals:
    """The latest arrivals from one source. A long silence ends it."""

    def __init__(self) -> None:
        self.arrivals: deque[Arrival] = deque(maxlen=_MOST_ARRIVALS)

    def add(self, arrival: Arrival, was_waiting: bool = False) -> None:
        arrivals = self.arrivals
        if not was_waiting and self.has_ended(arrival.time):
            arrivals.clear()
        arrivals.append(arrival)
        while (
            len(arrivals) > _FEWEST_ARRIVALS and arrival.time - arrivals[1].time > _WINDOW_SECONDS
        ):
            arrivals.popleft()

    def rate(self, now: float, is_waiting: bool = False) -> float:
        arrivals = self.arrivals
        if len(arrivals) < _FEWEST_ARRIVALS or (self.has_ended(now) and not is_waiting):
            return 0.0
        span = arrivals[-1].time - arrivals[0].time
        is_telling = span >= _LEAST_SPAN_SECONDS or len(arrivals) == _MOST_ARRIVALS
        return (len(arrivals) - 1) / span if is_telling and span else 0.0

    def has_ended(self, now: float) -> bool:
        if len(self.arrivals) < 2:
            return False
        first, last = self.arrivals[0].time, self.arrivals[-1].time
        period = (last - first) / (len(self.arrivals) - 1)
        return now - last > max(_LEAST_SILENCE_SECONDS, _SILENT_PERIODS * period)


class DemandMeter:
    """Counts frames as they come, and calls as they begin."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._topics: dict[str, Arrivals] = {}
        self._calls = Arrivals()
        self._open = 0
        self._answered = -math.inf
        self._pace = 0.0

    def count_frame(self, topic: str) -> None:
        self._topics.setdefault(topic, Arrivals()).add(Arrival(self._now()))

    def begin_call(self) -> None:
        now = self._now()
        self._open += 1
        rested = now - self._answered
        was_waiting = self._open > 1 or rested < _LEAST_SILENCE_SECONDS
        self._calls.add(Arrival(now, rested, self._open), was_waiting)

    def end_call(self) -> None:
        self._open -= 1
        self._answered = self._now()

    def frame_rate(self) -> float:
        return sum(stream.rate(self._now()) for stream in self._topics.values())

    def demand(self) -> Demand:
        now, frames = self._now(), self.frame_rate()
        is_waiting = self._open > 0 or now - self._answered < _LEAST_SILENCE_SECONDS
        if not (made := self._calls.rate(now, is_waiting)):
            self._pace = 0.0
            return Demand(frames, 0, False)
        wanted, unpaced = self._wanted(made)
        return Demand(frames + wanted, max(call.open for call in self._calls.arrivals), unpaced)

    def _wanted(self, made: float) -> tuple[float, bool]:
        """A caller that waits for its answers makes fewer calls than it would like to.

        If it was seen to keep a pace, that is its demand. If not, a quicker host would get more
        calls from it, and the plan must expect them.
        """
        rests = sorted(call.rested for call in self._calls.arrivals)
        if rests[len(rests) * 3 // 4] > _AT_ONCE_SECONDS + _AT_ONCE_SHARE / made:
            # As a caller falls behind, its rate sags before its rests are gone.
            self._pace = made if rests[len(rests) // 4] > _AT_ONCE_SHARE / made else self._pace
            return max(made, self._pace), False
        if self._pace >= made * (1 - _AT_ONCE_SHARE / 2):
            return self._pace, False
        return max(_UNPACED_RATE, made), True
