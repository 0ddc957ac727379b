"""The processor time of a worker, with the processes that it started."""

from __future__ import annotations

import contextlib
import time

import psutil


class ProcessorClock:
    """Make it once the algorithm has loaded: it finds the worker's children only then."""

    def __init__(self) -> None:
        # Linux gives each process a clock, under this number. It is finer than /proc's ticks.
        self._clocks = [~each.pid << 3 | 2 for each in psutil.Process().children(recursive=True)]

    def seconds(self) -> float:
        total = time.process_time()
        for clock in self._clocks:
            with contextlib.suppress(OSError):
                total += time.clock_gettime(clock)
        return total
