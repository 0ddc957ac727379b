"""Whether a node is at work, by what Linux says of its threads."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator

_RUNNING, _NAPPING = "running", "napping"
_UNNAMED = b"0"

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
        # `wchan` names the kernel function in which a thread waits. It is quicker than `stat`.
        waits = {thread: _read(f"{thread}/wchan") for thread in self._threads()}
        are_named = not set(waits.values()) <= {_UNNAMED, b""}
        doings = ((thread, _doing(thread, wait, are_named)) for thread, wait in waits.items())
        return {each for each in doings if each[1]}

    def _threads(self) -> Iterator[str]:
        for pid in self._pids:
            with contextlib.suppress(OSError):
                yield from (f"/proc/{pid}/task/{each}" for each in os.listdir(f"/proc/{pid}/task"))


def _doing(thread: str, waits_in: bytes, are_named: bool) -> str:
    if b"nanosleep" in waits_in:
        return _NAPPING
    if any(word in waits_in for word in (b"futex", b"poll", b"packets")):
        return ""
    state = _read(f"{thread}/stat").rpartition(b") ")[2][:1]
    # On a busy processor, a thread that has begun to sleep shows no function for a while.
    may_nap = state == b"S" and waits_in == _UNNAMED and are_named
    return _RUNNING if state in (b"R", b"D", b"T") or may_nap else ""


def _read(path: str) -> bytes:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            return os.read(descriptor, 512)
        finally:
            os.close(descriptor)
    except OSError:
        return b""
