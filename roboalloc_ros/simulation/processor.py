"""A machine's cores in a simulation. Threads share them by weight."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from typing import Any

from roboalloc_ros.simulation.resources import LEFT_OVER, Action, Agenda, Resource


class _Threads:
    """The runs of one weight on a processor. Their own time is slower while cores are short."""

    def __init__(self, weight: float, lighter: list[_Threads]) -> None:
        self.weight = weight
        self.lighter = lighter
        self.running: list[tuple[float, int, float, Action, Any, Any]] = []
        self.wanted = self.own_time = 0.0
        self.slowdown = 1.0


class Processor(Resource):
    """Shares its cores among threads by their weights. No thread gets more than one."""

    def __init__(self, cores: float, agenda: Agenda, weights: Iterable[float]) -> None:
        super().__init__(cores)
        self._agenda = agenda
        self._threads: dict[float, _Threads] = {}
        for weight in sorted(set(weights)):
            self._threads[weight] = _Threads(weight, list(self._threads.values()))
        self._heaviest_first = list(reversed(self._threads.values()))
        self._updated = 0.0
        self._changes = 0

    def slowdown(self, width: float, weight: float) -> float:
        """Of a further run, if it started now."""
        threads = self._threads[weight]
        wanted, threads.wanted = threads.wanted, threads.wanted + width
        self._share_out()
        slowdown, threads.wanted = threads.slowdown, wanted
        self._share_out()
        return slowdown

    def compute(
        self, seconds: float, width: float, weight: float, done: Action, first: Any, second: Any
    ) -> None:
        self._catch_up()
        threads = self._threads[weight]
        threads.wanted += width
        self.used += seconds * width
        job = (threads.own_time + seconds, self._changes, width, done, first, second)
        heapq.heappush(threads.running, job)
        self._await_next()

    def _share_out(self) -> None:
        """What heavier threads cannot use goes to the lighter."""
        cores = self.units
        for threads in self._heaviest_first:
            wanted = threads.wanted
            for each in threads.lighter:
                wanted += each.wanted * each.weight / threads.weight
            threads.slowdown = wanted / cores if wanted > cores else 1.0
            if threads.lighter:
                cores = max(cores - threads.wanted / threads.slowdown, cores * LEFT_OVER)

    def _catch_up(self) -> None:
        now = self._agenda.now
        for threads in self._heaviest_first:
            threads.own_time += (now - self._updated) / threads.slowdown
        self._updated = now

    def _await_next(self) -> None:
        self._changes += 1
        self._share_out()
        soonest, first = math.inf, None
        for each in self._heaviest_first:
            left = (each.running[0][0] - each.own_time) * each.slowdown if each.running else soonest
            if left < soonest:
                soonest, first = left, each
        if first:
            self._agenda.after(soonest if soonest > 0 else 0.0, self._finish, self._changes, first)

    def _finish(self, change: int, threads: _Threads) -> None:
        if change == self._changes:
            self._catch_up()
            _, _, width, done, first, second = heapq.heappop(threads.running)
            threads.wanted = threads.wanted - width if threads.running else 0.0
            self._await_next()
            done(first, second)
