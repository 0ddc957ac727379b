"""How often a host can serve each robot: max-min fair shares of its workers and its cores.

Each answer carries the robot's *turn*, the seconds from one of its frames to the next that its
share allows. Robots that keep to their turns fill the host, and build no queue.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Callable, Hashable

from roboalloc_ros.model.parts import CORE_MARGIN, RUNS_A_TURN

_NEAR_THE_MOST = 0.8  # whoever uses this much of the largest share may well want more
_GONE_GAPS = 5  # a robot that has missed so many of its turns has stopped
_KEPT_SECONDS = 60.0  # a robot that comes more seldom takes next to nothing
_LOOK_SECONDS = 2.0  # over which the executor's own use of the cores is taken
_LEAST_LEFT = 0.25  # of the cores; the kernel gives workers a part, however busy the executor is


class _User:
    """When its latest runs ended, and what they took."""

    __slots__ = ("busy", "ends", "usual", "weight")

    def __init__(self, weight: float) -> None:
        self.weight = weight
        self.usual = 0.0
        self.ends: deque[float] = deque(maxlen=RUNS_A_TURN)
        self.busy: deque[float] = deque(maxlen=RUNS_A_TURN)

    def units(self, now: float) -> float:
        """That it keeps busy. After its first run, as if the second were about to end."""
        gaps, span, idle = len(self.ends) - 1, self.ends[-1] - self.ends[0], now - self.ends[-1]
        gap = span / gaps if gaps else idle
        if idle > _GONE_GAPS * max(gap, self.usual):
            return 0.0
        return self.usual / gap if gap else math.inf


class FairShares:
    """Of one resource. What one user leaves goes to the others, by their weights."""

    def __init__(self) -> None:
        self._users: dict[Hashable, _User] = {}
        self._level = 0.0
        self._runs_left = 0

    def turn(self, who: Hashable, now: float, busy: float, units: float, weight: float) -> float:
        """Counts a run that has just kept one of the `units` busy."""
        if not (user := self._users.get(who)):
            user = self._users[who] = _User(weight)
            self._runs_left = 0
        user.ends.append(now)
        user.busy.append(busy)
        user.usual = statistics.median_low(user.busy)
        if self._runs_left <= 0:
            self._level = self._share_out(now, units)
            # Once a round is enough, and keeps the work of a run the same for any fleet.
            self._runs_left = len(self._users)
        self._runs_left -= 1
        return user.usual / min(self._level * weight, units)

    def is_used(self, now: float) -> bool:
        return any(now - user.ends[-1] < _KEPT_SECONDS for user in self._users.values())

    def _share_out(self, now: float, units: float) -> float:
        """The units that a weight of 1 may have."""
        self._users = {k: x for k, x in self._users.items() if now - x.ends[-1] < _KEPT_SECONDS}
        used = sorted((x.units(now) / x.weight, x.weight) for x in self._users.values())
        most = max((each for each, _ in used if each < math.inf), default=0.0)
        weights = sum(weight for _, weight in used)
        for each, weight in used[:-1]:
            if each > min(_NEAR_THE_MOST * most, units / weights):
                break
            units, weights = units - each * weight, weights - weight
        return units / max(weights, used[-1][1])


class Turns:
    """Of one machine. `own_seconds` gives its executor's processor time so far."""

    def __init__(self, cores: float, own_seconds: Callable[[], float]) -> None:
        self._cores = self._left = cores
        self._own_seconds = own_seconds
        self._look: tuple[float, float] | None = None
        self._of_cores = FairShares()
        self._of_copies: dict[Hashable, FairShares] = {}

    def at_workers(
        self, copy: Hashable, robot: str, now: float, seconds: float, workers: float
    ) -> float:
        if copy not in self._of_copies:
            used = {key: each for key, each in self._of_copies.items() if each.is_used(now)}
            self._of_copies = used | {copy: FairShares()}
        return self._of_copies[copy].turn(robot, now, seconds, workers, 1.0)

    def at_cores(
        self, algorithm: Hashable, robot: str, now: float, cpu_seconds: float, weight: float
    ) -> float:
        if self._cores == math.inf:
            return 0.0
        turn = self._of_cores.turn((algorithm, robot), now, cpu_seconds, self._free(now), weight)
        return CORE_MARGIN * turn

    def _free(self, now: float) -> float:
        """The cores that the executor leaves."""
        then, used = self._look = self._look or (now, self._own_seconds())
        if now - then >= _LOOK_SECONDS:
            self._look = now, self._own_seconds()
            busy = (self._look[1] - used) / (now - then)
            self._left = max(self._cores - busy, _LEAST_LEFT * self._cores)
        return self._left
