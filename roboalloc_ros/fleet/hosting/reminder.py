"""Warnings that hold for many frames are told now and then, since each telling is logged."""

from __future__ import annotations

from collections.abc import Callable, Iterable

_SOON_SECONDS = 5.0  # the first telling may have gone to a run that warmed the copy up
_LATER_SECONDS = 60.0  # `status` shows one for two minutes


def in_one(warnings: Iterable[str]) -> str:
    """`status` has one warning for each algorithm."""
    return ". Also, ".join(filter(None, warnings))


class Reminder:
    """There are only as many different warnings as a node has topics and faults."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._due: dict[str, float] = {}

    def if_due(self, warning: str) -> str:
        if not warning or self._now() < self._due.get(warning, 0.0):
            return ""
        pause = _LATER_SECONDS if warning in self._due else _SOON_SECONDS
        self._due[warning] = self._now() + pause
        return warning
