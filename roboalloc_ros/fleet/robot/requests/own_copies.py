"""Whether a robot may load an algorithm for itself, where no map tells it to."""

from __future__ import annotations

from collections.abc import Callable, Collection

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.wire.messages import Briefing
from roboalloc_ros.model.parts import FLEET_STATE, Algorithm

# For so long after its start, a robot loads nothing slow that a server may yet run for it.
DISCOVERY_SECONDS = 5.0


class OwnCopies:
    """A robot that has just started cannot tell a dead server from one that it has yet to find."""

    def __init__(self, me: Identity, now: Callable[[], float], measurements: Measurements) -> None:
        self.briefing = Briefing()
        self.robots: Collection[str] = ()  # of the map; none is asked to load for another
        self.me = me
        self._now = now
        self._measurements = measurements
        self._discovered = now() + DISCOVERY_SECONDS

    def stand_in(self, name: str) -> Algorithm:
        """Of an algorithm's variants, the least that it can run. That is the quickest to load."""
        variants = self.me.stand_ins(name) if name in self.me.problem.algorithms else ()
        able = (each for each in variants if self._measurements.can_run(each.name))
        return next(able, None) or next(iter(variants), Algorithm(name))

    def can_run(self, name: str) -> bool:
        """A copy of its own would not know what the fleet's one copy knows."""
        is_able = self._measurements.can_run(self.stand_in(name).name)
        return is_able and self.me.problem.algorithms[name].state != FLEET_STATE

    def must_wait(self, name: str) -> bool:
        """Whether it is too early to load this, since a server may yet spare the robot that."""
        is_early = self._now() < self._discovered and name in self.me.versions
        if not (is_early and self.me.problem.may_be_offloaded(name)):
            return False
        told = self.briefing.about(self.stand_in(name).name)
        if self.me.name in told.testers and not told.is_slow_to_load:
            return False
        is_known = told.memory_bytes > 0 or self._load_seconds(name) > 0
        return self.is_slow_to_load(name) or not is_known

    def is_slow_to_load(self, name: str) -> bool:
        is_slow_here = self._load_seconds(name) > self.me.problem.recovery
        return is_slow_here or self.briefing.about(self.stand_in(name).name).is_slow_to_load

    def run_seconds(self, name: str) -> float:
        """0 if the robot has not measured it."""
        return self._measurements.run_seconds(self.stand_in(name).name)

    def _load_seconds(self, name: str) -> float:
        is_measured = (name := self.stand_in(name).name) in self._measurements.names
        return self._measurements.load_seconds(name) if is_measured else 0.0
