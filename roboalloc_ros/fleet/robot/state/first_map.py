"""A robot's wait for the first map, so that its states begin where they will stay."""

from __future__ import annotations

from collections.abc import Callable

from roboalloc_ros.fleet.robot.requests.own_copies import DISCOVERY_SECONDS

_NOTEWORTHY_SECONDS = 20.0  # most first maps come sooner
_FIRST_MAP_SECONDS = 90.0  # for machines to come, measure and load; then the robot helps itself


class FirstMapWait:
    """It is short, unless an allocator is heard."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.is_on = True
        self._now = now
        self._started = now()
        self._seconds = DISCOVERY_SECONDS

    @property
    def is_long(self) -> bool:
        return self._now() - self._started > _NOTEWORTHY_SECONDS

    @property
    def is_overdue(self) -> bool:
        return self.is_on and self._now() - self._started >= self._seconds

    def note_allocator(self) -> None:
        self._seconds = _FIRST_MAP_SECONDS
