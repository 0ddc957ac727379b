"""The clock of a simulation, and the things that requests wait for."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

Action = Callable[[Any, Any], None]
_ACTIONS_BETWEEN_CHECKS = 2_000
_ROUNDING = 1e-9
"""Less than this is left over from sums of floats, and is not worth waiting for."""


class Agenda:
    """Actions in the order of their times."""

    def __init__(self) -> None:
        self.now = 0.0
        self._due: list[tuple[float, int, Action, Any, Any]] = []
        self._numbers = itertools.count()

    def after(self, seconds: float, action: Action, first: Any = None, second: Any = None) -> None:
        heapq.heappush(self._due, (self.now + seconds, next(self._numbers), action, first, second))

    def run_until(self, end: float, should_stop: Callable[[], bool] = lambda: False) -> bool:
        """Whether it got there. It stops early only once some time has passed."""
        due, began = self._due, self.now
        while self.now == began or not should_stop():
            for _ in range(_ACTIONS_BETWEEN_CHECKS):
                if not due or due[0][0] > end:
                    self.now = end
                    return True
                self.now, _, action, first, second = heapq.heappop(due)
                action(first, second)
        return False


class Resource:
    """`used` is the seconds that its units have been busy, added up."""

    def __init__(self, units: float) -> None:
        self.units = units
        self.used = 0.0


class PortLane:
    """One task's transfers at a port: one at a time, first come, first served.

    Its own time is behind the clock by what it has `lost` to other lanes. A request never waits
    for itself.
    """

    def __init__(self, port: Port, weight: float) -> None:
        self.port = port
        self.weight = weight
        self.lost = self._free_at = self._began = 0.0
        self._holder: object = None

    def backlog(self, now: float) -> float:
        return max(self._free_at - (now - self.lost), 0.0)

    def take_place(self, now: float, request: object, seconds: float) -> float:
        """For a transfer of these `seconds`. Returns when its turn comes, in the lane's time."""
        own_time = now - self.lost
        start = self._free_at if self._free_at > own_time else own_time
        if not seconds:
            return start
        self._free_at = start + seconds
        self.port.used += seconds
        if self._holder is not request:
            self._holder, self._began = request, start
        return self._began

    def until(self, now: float, own_time: float) -> float:
        """The seconds until then, unless other lanes get more to send."""
        self.port.catch_up(now)
        if (ahead := own_time - (now - self.lost)) <= _ROUNDING:
            return 0.0
        rivals = (each for each in self.port.lanes.values() if each is not self)
        return ahead + sum(min(x.backlog(now), ahead * x.weight / self.weight) for x in rivals)

    def behind_a_packet(self, now: float) -> float:
        """What is left of another lane's packet that is on the wire, if this lane is idle."""
        if self.backlog(now):
            return 0.0
        return max(each.backlog(now) for each in self.port.lanes.values()) % self.port.packet


class Port(Resource):
    """Its lanes that have something to send share it by weight. A `packet` holds it that long."""

    def __init__(self, packet: float) -> None:
        super().__init__(1)
        self.packet = packet
        self.lanes: dict[int, PortLane] = {}
        self._updated = 0.0

    def lane(self, task: int, weight: float) -> PortLane:
        return self.lanes.setdefault(task, PortLane(self, weight))

    def catch_up(self, now: float) -> None:
        """Share out the time since it was last asked. Lanes that run dry leave theirs to others."""
        left = elapsed = now - self._updated
        busy = [(b, x) for x in self.lanes.values() if (b := x.backlog(self._updated))]
        self._updated = now
        if len(busy) > 1:
            busy.sort(key=lambda each: each[0] / each[1].weight)
            for place, (backlog, lane) in enumerate(busy):
                share = left * lane.weight / sum(each.weight for _, each in busy[place:])
                if share < backlog:
                    lane.lost += elapsed - share
                left -= min(share, backlog)


class Workers(Resource):
    """The workers of one algorithm on one machine, and the runs that wait for them."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.free = count
        self.queue: deque[tuple[Any, Any]] = deque()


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
                cores = max(cores - threads.wanted / threads.slowdown, cores * _ROUNDING)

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
