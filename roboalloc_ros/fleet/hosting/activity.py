"""Whether a node is at work, by what Linux says of its threads."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable

_RUNNING, _NAPPING = "running", "napping"

Doing = tuple[str, str]
"""A thread's folder in /proc, and what it does."""


class Activity:
    """A thread is at work while it runs, reads a disk or sleeps for a set time.

    One that waits for a message or a lock is not, and nor is one that does the same all the time.
    """

    def __init__(self) -> None:
        self._pids: list[int] = []
        self._habitual: set[Doing] = set()

    def watch(self, pids: Iterable[int]) -> None:
        self._pids = list(pids)

    def is_at_rest(self) -> bool:
        # Work can pass from one thread to another during a look, so it takes two.
        return all(self._doings() <= self._habitual for _ in range(2))

    def excuse_naps(self) -> None:
        """Call it while the node has nothing to do."""
        self._habitual.update(each for each in self._doings() if each[1] == _NAPPING)

    def excuse_all(self) -> None:
        """For a node that has not come to rest in a long time."""
        self._habitual.update(self._doings())

    def _doings(self) -> set[Doing]:
        found = set()
        for pid in self._pids:
            with contextlib.suppress(OSError):
                threads = [f"/proc/{pid}/task/{each}" for each in os.listdir(f"/proc/{pid}/task")]
                found.update({(thread, doing) for thread in threads if (doing := _doing(thread))})
        return found


def _doing(thread: str) -> str:
    # This names the kernel function in which a thread waits, or is 0. It is quicker than `stat`.
    waits_in = _read(f"{thread}/wchan")
    if b"nanosleep" in waits_in:
        return _NAPPING
    if any(word in waits_in for word in (b"futex", b"poll", b"packets")):
        return ""
    state = _read(f"{thread}/stat").rpartition(b") ")[2][:1]
    # It may have begun its nap since the first look.
    has_changed = waits_in == b"0" and b"nanosleep" in _read(f"{thread}/wchan")
    return _RUNNING if state in (b"R", b"D", b"T") or has_changed else ""


def _read(path: str) -> bytes:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            return os.read(descriptor, 512)
        finally:
            os.close(descriptor)
    except OSError:
        return b""
