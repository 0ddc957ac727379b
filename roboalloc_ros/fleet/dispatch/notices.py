"""What a machine notices of its own topics, nodes and state, for its log and the fleet's status."""

from __future__ import annotations

import logging
from collections.abc import Callable

from roboalloc_ros.fleet.wire.status import WARNING, Finding
from roboalloc_ros.fleet.wire.validation import clip

log = logging.getLogger(__name__)

_LASTING_SECONDS = 5.0
_EVENT_SECONDS = 120.0


class Notices:
    """Keeps one finding for each kind and subject, until it has not been told again for a while."""

    def __init__(self, machine: str, now: Callable[[], float]) -> None:
        self._machine = machine
        self._now = now
        self._shown: dict[tuple[str, str], tuple[Finding, float]] = {}

    def lasting(self, kind: str, subject: str, message: str) -> None:
        """For what is told again and again while it is so. The first words stand."""
        now = self._now()
        finding, until = self._shown.get((kind, subject), (None, now))
        if finding and now < until:
            self._shown[kind, subject] = finding, now + _LASTING_SECONDS
        else:
            self._show(kind, subject, message, _LASTING_SECONDS)

    def event(self, kind: str, subject: str, message: str) -> None:
        self._show(kind, subject, message, _EVENT_SECONDS)

    def findings(self) -> tuple[Finding, ...]:
        now = self._now()
        return tuple(finding for finding, until in self._shown.values() if now < until)

    def _show(self, kind: str, subject: str, message: str, seconds: float) -> None:
        log.warning("%s", message)
        finding = Finding(WARNING, self._machine, kind, clip(message))
        self._shown[kind, subject] = finding, self._now() + seconds
