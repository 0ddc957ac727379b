"""Of several allocators, the one that has run longest acts; the others stand by."""

from __future__ import annotations

import logging
from collections.abc import Callable

from roboalloc_ros.fleet.wire.messages import Roster

log = logging.getLogger(__name__)

# The longer wait covers a lost discovery announcement, which comes again after 3 s.
_LISTEN_SECONDS, _LISTEN_IN_NEW_FLEET_SECONDS = 5.0, 2.5
# Of the acting allocator's silence, after which one that stands by takes over.
_GONE_SECONDS = 6.0
_TIE_SECONDS = 1.0
_MOST_RIVALS = 16


class LeaderElection:
    """Hears the other allocators' rosters, and decides whether this one acts or stands by."""

    def __init__(self, instance: str, now: Callable[[], float]) -> None:
        self._instance = instance
        self._now = now
        self._started = now()
        self._has_listened = False
        self._rivals: dict[str, tuple[float, bool, Roster]] = {}

    @property
    def uptime(self) -> float:
        return self._now() - self._started

    def hear(self, roster: Roster) -> None:
        if roster.allocator == self._instance:
            return
        self._rivals = self._current()
        if roster.allocator in self._rivals:
            senior = self._rivals[roster.allocator][1]
            # Near the edge of a tie the two can judge differently; then the ids decide.
            if senior == roster.standby and roster.uptime_seconds > 2 * _GONE_SECONDS:
                senior = roster.allocator < self._instance
        elif len(self._rivals) < _MOST_RIVALS:
            lead = roster.uptime_seconds - self.uptime
            is_tie = abs(lead) <= _TIE_SECONDS
            senior = roster.allocator < self._instance if is_tie else lead > 0
            who = "this one stands by" if senior else "that one stands by"
            log.error(
                "a second allocator runs on %s (%s); %s", roster.hostname, roster.allocator, who
            )
        else:
            return
        self._rivals[roster.allocator] = (self._now(), senior, roster)

    def rivals(self) -> list[Roster]:
        return [roster for _, _, roster in self._current().values()]

    @property
    def standby(self) -> bool:
        return any(senior for _, senior, _ in self._current().values())

    def may_act(self, fleet_is_new: bool) -> bool:
        """It first listens: for another allocator, and for the epochs that executors follow."""
        wait = _LISTEN_IN_NEW_FLEET_SECONDS if fleet_is_new else _LISTEN_SECONDS
        self._has_listened = self._has_listened or self.uptime > wait
        return self._has_listened and not self.standby

    def _current(self) -> dict[str, tuple[float, bool, Roster]]:
        now = self._now()
        return {key: each for key, each in self._rivals.items() if now - each[0] < _GONE_SECONDS}
