"""What a machine notices of its own topics, nodes and state, for its log and the fleet's status."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

from roboalloc_ros.fleet.health.journal import Journal
from roboalloc_ros.fleet.wire.journal import FINDING, WARN
from roboalloc_ros.fleet.wire.status import WARNING, Finding
from roboalloc_ros.fleet.wire.validation import clip

log = logging.getLogger(__name__)

_LASTING_SECONDS = 5.0
# For how long `status` shows an event, such as a loss of state.
_EVENT_SECONDS = 120.0


class _Shown(NamedTuple):
    """A finding, when it was told, and when it goes."""

    finding: Finding
    since: float
    until: float


class Notices:
    """Keeps one finding for each kind and subject. Each goes into the `journal` as it comes up."""

    def __init__(self, machine: str, now: Callable[[], float]) -> None:
        self.journal = Journal(now)
        self._machine = machine
        self._now = now
        self._shown: dict[tuple[str, str], _Shown] = {}

    def lasting(self, kind: str, subject: str, message: str) -> None:
        """For what is told again and again while it is so. The first words stand."""
        now, shown = self._now(), self._shown.get((kind, subject))
        if shown and now < shown.until:
            self._shown[kind, subject] = shown._replace(until=now + _LASTING_SECONDS)
        else:
            log.warning("%s", message)
            self._show(kind, subject, message, _LASTING_SECONDS)

    def current(self, kind: str, subject: str, message: str) -> None:
        """It stands until other words replace it, or an empty message ends it."""
        shown = self._shown.get((kind, subject))
        if not message:
            self._shown.pop((kind, subject), None)
        elif not shown or shown.finding.message != clip(message):
            log.warning("%s", message)
            self._show(kind, subject, message, math.inf)

    def event(self, kind: str, subject: str, message: str) -> None:
        log.warning("%s", message)
        self._show(kind, subject, message, _EVENT_SECONDS)

    def mishap(self, kind: str, subject: str, message: str) -> None:
        """An event that goes soon once it is `mended`. It is not logged."""
        self._show(kind, subject, message, _EVENT_SECONDS)

    def mended(self, kind: str, subject: str) -> None:
        if shown := self._shown.get((kind, subject)):
            self._shown[kind, subject] = shown._replace(until=shown.since + _LASTING_SECONDS)

    def ended(self, kind: str, subject: str, message: str) -> None:
        """What was `current` is over, and that is worth a line of its own."""
        self.current(kind, subject, "")
        log.info("%s", message)
        self.journal.note(FINDING, kind, message)

    def findings(self) -> tuple[Finding, ...]:
        now = self._now()
        self._shown = {key: each for key, each in self._shown.items() if now < each.until}
        return tuple(each.finding for each in self._shown.values())

    def _show(self, kind: str, subject: str, message: str, seconds: float) -> None:
        finding, now = Finding(WARNING, self._machine, kind, clip(message)), self._now()
        shown = self._shown.get((kind, subject))
        if not shown or now >= shown.until or seconds == math.inf:
            self.journal.note(FINDING, kind, message, level=WARN)
        self._shown[kind, subject] = _Shown(finding, now, now + seconds)
