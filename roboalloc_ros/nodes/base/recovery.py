"""Start afresh a process that the middleware has left deaf or frozen."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from roboalloc_ros.fleet.base import deafness
from roboalloc_ros.fleet.base.exit_timer import FreezeGuard
from roboalloc_ros.fleet.base.loop import Loop

if TYPE_CHECKING:
    from roboalloc_ros.nodes.base.spinner import Spinner


class StuckError(Exception):
    """The process hears nothing more, and its nodes cannot be closed."""


class Lifeguard:
    """Call `look` often, from a thread that never calls the middleware."""

    def __init__(self, loop: Loop, spinners: Callable[[], Sequence[Spinner]]) -> None:
        self._now = loop.now
        self._ticked = self._looked = loop.now()
        self._freeze_guard = FreezeGuard()
        loop.every(deafness.CHECK_SECONDS, self._tick)
        self._spinners = spinners
        self._watched: Sequence[Spinner] = ()
        self._follow_spinners()

    def look(self) -> None:
        """Raises StuckError."""
        if self._now() - self._looked >= deafness.CHECK_SECONDS:
            self._looked = self._now()
            self._freeze_guard.renew()
            self._follow_spinners()
            if fault := self._watch.check():
                raise StuckError(fault)

    def close(self) -> None:
        self._freeze_guard.close()

    def _follow_spinners(self) -> None:
        """A new one comes with a new participant, before which an old one may have ended."""
        spinners = self._spinners()
        if set(spinners) <= set(self._watched):
            return
        self._watched = spinners
        self._watch = deafness.DeafnessWatch(())  # which lets go of the old sockets
        self._watch = deafness.DeafnessWatch(
            [
                *deafness.of_sockets({each.domain for each in spinners}),
                deafness.of_progress(lambda: self._ticked, "a call to the middleware"),
                *(deafness.of_progress(each.turns, "the wait for messages") for each in spinners),
            ]
        )

    def _tick(self) -> None:
        self._ticked = self._now()


def restart(cause: str) -> NoReturn:
    """In place, so that it needs nobody to start it. Workers end when their pipes close."""
    with contextlib.suppress(OSError):
        print(f"roboalloc: {cause}; restarting this process", file=sys.stderr, flush=True)
    for link in Path("/proc/self/fd").glob("*"):
        with contextlib.suppress(OSError):
            os.set_inheritable(int(link.name), int(link.name) <= sys.stderr.fileno())
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
