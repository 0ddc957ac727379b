"""Say on standard error what a long command is doing."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from roboalloc_ros.views import text

_TICK_SECONDS = 0.2
_QUIET_ON_A_TERMINAL = 1.0
_QUIET_IN_A_LOG = 2.0
_LONGEST_GAP_IN_A_LOG = 30.0
_ERASE_LINE = "\r\x1b[K"


class ProgressLine:
    """Shows `doing` after the seconds so far. Short work shows nothing.

    A terminal gets one line that is rewritten. A log gets a new one at ever longer gaps.
    """

    def __init__(self, doing: str, now: Callable[[], float] = time.monotonic) -> None:
        console = text.console(stderr=True)
        self.doing = doing
        self._now, self._began = now, now()
        self._rewrites = console.is_terminal and not console.is_dumb_terminal
        self._width = console.width
        self._due = _QUIET_ON_A_TERMINAL if self._rewrites else _QUIET_IN_A_LOG
        self._is_shown = False
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return self._now() - self._began

    def tick(self) -> None:
        with self._lock:
            if (seconds := self.seconds) < self._due:
                return
            line = text.plain(f"{seconds:.0f} s: {self.doing}")
            if self._rewrites:
                self._is_shown = True
                tell(_ERASE_LINE + line[: self._width - 1], end="")
            else:
                self._due = seconds + min(seconds, _LONGEST_GAP_IN_A_LOG)
                tell(line)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Makes way for other output."""
        with self._lock:
            self.erase()
            yield

    def erase(self) -> None:
        if self._is_shown:
            self._is_shown = False
            tell(_ERASE_LINE, end="")


@contextmanager
def showing_progress(doing: str) -> Iterator[ProgressLine]:
    """A thread keeps the line going, so that no step of the work has to."""
    line, done = ProgressLine(doing), threading.Event()

    def keep_ticking() -> None:
        while not done.wait(_TICK_SECONDS):
            line.tick()

    ticker = threading.Thread(target=keep_ticking, name="progress", daemon=True)
    ticker.start()
    try:
        yield line
    finally:
        done.set()
        ticker.join()
        line.erase()


def tell(words: str, end: str = "\n") -> None:
    """Print on standard error. If that is closed or full, the work is still worth finishing."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(words, end=end, file=sys.stderr, flush=True)
