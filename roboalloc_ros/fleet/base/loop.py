"""The clock, timers and threads of a process, and the one lock under which fleet logic runs.

Events are handled on the thread that receives them, under that lock. Handing each to a central
thread would add a wake-up to every hop of a request.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from roboalloc_ros.errors import PayloadError

log = logging.getLogger(__name__)

Value = TypeVar("Value")
_HELPER_THREADS = 3


class Stopped(Exception):  # noqa: N818
    """Unwinds a background thread when the loop closes."""


class Loop:
    """Runs a process's handlers and timers one at a time, and its slow work in the background.

    The clock is monotonic: neither a step of the wall clock nor simulated time reaches it.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.now = clock
        self.lock = threading.RLock()
        self._stopped = threading.Event()
        self._timers: list[tuple[float, int, Callable[[], object]]] = []
        self._timers_changed = threading.Condition()
        self._serial = itertools.count()
        self._helped: dict[int, float] = {}  # the processor time of each helper's work
        self._helpers = ThreadPoolExecutor(_HELPER_THREADS)
        self.thread(self._run_timers)

    @property
    def stopped(self) -> bool:
        return self._stopped.is_set()

    def call(self, function: Callable[..., object], *arguments: Any) -> None:
        """Run `function` under the lock. No failure of it stops the process."""
        with self.lock:
            if not self.stopped:
                guarded(function, arguments)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """The lock, for background threads. None gets it once the loop has closed and ROS ends."""
        with self.lock:
            if self.stopped:
                raise Stopped
            yield

    def later(self, seconds: float, function: Callable[[], object]) -> None:
        with self._timers_changed:
            timer = (self.now() + seconds, next(self._serial), function)
            heapq.heappush(self._timers, timer)
            if self._timers[0] is timer:
                self._timers_changed.notify()

    def every(self, seconds: float, function: Callable[[], object]) -> None:
        def repeat() -> None:
            self.later(seconds, repeat)
            function()

        self.later(seconds, repeat)

    def thread(self, function: Callable[..., object], *arguments: Any) -> threading.Thread:
        """Run `function` in the background, outside the lock."""
        thread = threading.Thread(target=guarded, args=(function, arguments), daemon=True)
        thread.start()
        return thread

    def in_background(self, work: Callable[[], Value], done: Callable[[Value], object]) -> None:
        """For work that is too long for the lock, and too frequent for a new thread each time."""
        self._helpers.submit(guarded, lambda: self.call(done, self._timed(work)), ())

    def processor_seconds(self) -> float:
        """Of this process so far, without the work done `in_background`."""
        return time.process_time() - sum(self._helped.copy().values())

    def keep_doing(self, step: Callable[[], object], pause_seconds: float) -> None:
        """Repeat `step` in the background, outside the lock, until the loop closes."""

        def repeat() -> None:
            while True:
                self.pause(pause_seconds)
                guarded(step, ())

        self.thread(repeat)

    def pause(self, seconds: float) -> None:
        """For background threads, which must not hold the lock meanwhile."""
        if self._stopped.wait(seconds):
            raise Stopped

    def wait_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        """For background threads. `condition` is tried under the lock."""
        deadline = self.now() + seconds
        while True:
            with self.held():
                if condition():
                    return True
            if self.now() >= deadline:
                return False
            self.pause(0.02)

    def await_call(
        self, begin: Callable[[Callable[[Value], None]], object], seconds: float
    ) -> Value | None:
        """For background threads: `begin` gets a callback; wait for what is passed to that."""
        box: queue.SimpleQueue[Value] = queue.SimpleQueue()
        deadline = self.now() + seconds
        self.call(begin, box.put)
        while (left := deadline - self.now()) > 0:
            with contextlib.suppress(queue.Empty):
                return box.get(timeout=min(left, 0.5))
            self.pause(0)
        return None

    def close(self) -> None:
        with self.lock, self._timers_changed:
            self._stopped.set()
            self._timers_changed.notify()

    def _timed(self, work: Callable[[], Value]) -> Value:
        helper, began = threading.get_ident(), time.thread_time()
        value = work()
        self._helped[helper] = self._helped.get(helper, 0.0) + time.thread_time() - began
        return value

    def _run_timers(self) -> None:
        while True:
            self.call(self._next_due())

    def _next_due(self) -> Callable[[], object]:
        with self._timers_changed:
            while not self.stopped:
                wait = self._timers[0][0] - self.now() if self._timers else 60.0
                if wait <= 0:
                    return heapq.heappop(self._timers)[2]
                self._timers_changed.wait(wait)
        raise Stopped


def guarded(function: Callable[..., object], arguments: tuple[Any, ...]) -> None:
    """Call it, and log what it raises."""
    try:
        function(*arguments)
    except Stopped:
        pass
    except PayloadError as error:
        log.warning("dropped a message: %s", error)
    except Exception:
        log.exception("internal error; carrying on")
