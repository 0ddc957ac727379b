"""Virtual time, and a process's loop on it. Its background threads are greenlets."""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import Any

from greenlet import getcurrent, greenlet

from roboalloc_ros.fleet.base.loop import Loop, Stopped, Value, guarded


class VirtualTime:
    """All that is yet to happen, on every machine."""

    def __init__(self) -> None:
        self.time = 0.0
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._serial = itertools.count()

    def later(self, seconds: float, event: Callable[[], object]) -> None:
        # A real timer is never exactly on time, and code that waits for a moment relies on that.
        heapq.heappush(
            self._events, (self.time + max(seconds, 0) + 1e-6, next(self._serial), event)
        )

    def run(self, seconds: float, until: Callable[[], object] = bool) -> None:
        end = self.time + seconds
        while self._events and self._events[0][0] <= end:
            self.time, _, event = heapq.heappop(self._events)
            event()
            if until():
                return
        self.time = end


class SimulatedLoop(Loop):
    """One life of one process. Its clock is `offset` ahead, as no two machines' clocks agree."""

    def __init__(self, clock: VirtualTime, offset: float) -> None:
        self.now = lambda: clock.time + offset
        self.lock = threading.RLock()
        self._stopped = threading.Event()
        self._clock = clock
        self._sleepers: dict[greenlet, object] = {}

    def later(self, seconds: float, function: Callable[[], object]) -> None:
        self._clock.later(seconds, lambda: self.call(function))

    def thread(self, function: Callable[..., object], *arguments: Any) -> Any:
        self._clock.later(0, lambda: greenlet(guarded).switch(function, arguments))

    def in_background(self, work: Callable[[], Value], done: Callable[[Value], object]) -> None:
        self.later(0.001, lambda: done(work()))

    def processor_seconds(self) -> float:
        return 0.0

    def pause(self, seconds: float) -> None:
        self.await_call(lambda done: None, seconds)

    def await_call(
        self, begin: Callable[[Callable[[Value], None]], object], seconds: float
    ) -> Value | None:
        box: list[Value] = []
        sleeper = getcurrent()
        self._sleepers[sleeper] = box

        def wake() -> None:
            if self._sleepers.get(sleeper) is box:
                del self._sleepers[sleeper]
                sleeper.switch()

        def done(value: Value) -> None:
            box.append(value)
            self._clock.later(0, wake)

        if seconds < math.inf:
            self._clock.later(seconds, wake)
        self.call(begin, done)
        sleeper.parent.switch()  # type: ignore[union-attr]
        if self.stopped:
            raise Stopped
        return box[0] if box else None

    def close(self) -> None:
        self._stopped.set()
        while self._sleepers:
            with contextlib.suppress(Stopped):
                self._sleepers.popitem()[0].switch()
