"""Reads the machines' journals, each entry once and in order, and finds what is missing."""

import math
from collections.abc import Callable

from roboalloc_ros.fleet.allocation.records.history import Happening, HistoryFile
from roboalloc_ros.fleet.wire.directives import JournalGap
from roboalloc_ros.fleet.wire.documents import MachineDocument
from roboalloc_ros.fleet.wire.journal import FINDING, LOG_LINE, SAMPLE, WARN, WATCHING, JournalEntry

_DRIFT = 1e-4  # of a poor crystal: by so much may the least delay seem to grow

Hear = Callable[[str, float, JournalEntry], None]
"""Takes the machine, the time of day, and the entry."""


class JournalReader:
    """A Pi's date may be wrong, so an entry's time comes from how long ago its machine made it.

    `watched` gets the entries that answer a watch. All others go into the history.
    """

    def __init__(
        self,
        history: HistoryFile,
        watched: Hear,
        now: Callable[[], float],
        wall: Callable[[], float],
    ) -> None:
        self._history = history
        self._watched = watched
        self._now = now
        self._wall = wall
        self._lags: dict[
            str, tuple[str, float, float]
        ] = {}  # by machine: its instance, its lag, and when
        self._gaps: dict[str, JournalGap] = {}

    def take_gaps(self) -> tuple[JournalGap, ...]:
        """Those that have shown since the last call."""
        gaps, self._gaps = self._gaps, {}
        return tuple(gaps.values())

    def hear(self, machine: str, document: MachineDocument) -> None:
        excerpt, instance = document.journal, document.instance
        if excerpt is None:
            return
        lag, received = (
            self._lag(machine, instance, excerpt.clock),
            self._history.received.get(instance, 0),
        )
        if excerpt.oldest > received:
            why = (
                f"{excerpt.oldest - received} entries of its journal were lost while it was cut off"
            )
            self._history.note("journal_lost", why, WARN, machine)
            self._history.note_received(instance, received := excerpt.oldest)
        if excerpt.first > received:
            self._gaps[machine] = JournalGap(instance, received)
            return
        self._gaps.pop(machine, None)
        if new := excerpt.entries[received - excerpt.first :]:
            for entry in new:
                self._take(machine, self._wall() - (self._now() - entry.clock - lag), entry)
            self._history.note_received(instance, received + len(new))

    def _lag(self, machine: str, instance: str, clock: float) -> float:
        """Of its clock behind this one. The document that was delayed least shows it best."""
        now = self._now()
        known, lag, then = self._lags.get(machine, ("", math.inf, now))
        lag = min(now - clock, lag + _DRIFT * (now - then) if known == instance else math.inf)
        self._lags[machine] = instance, lag, now
        return lag

    def _take(self, machine: str, time: float, entry: JournalEntry) -> None:
        if entry.kind in (LOG_LINE, WATCHING):
            self._watched(machine, time, entry)
        elif entry.kind == SAMPLE and entry.sample and entry.sample.seconds:
            self._history.add_sample(
                time - entry.sample.seconds / 2, machine, entry.subject, entry.sample
            )
        elif entry.text:
            kind = entry.subject if entry.kind == FINDING else entry.kind
            self._history.add(Happening(time, machine, kind, entry.level, entry.text))
