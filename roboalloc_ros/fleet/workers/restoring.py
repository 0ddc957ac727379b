"""Restoring compressed arguments in a worker, and keeping its time apart from that of the runs."""

from __future__ import annotations

import time
from collections.abc import Sequence

from roboalloc_ros.fleet.wire.composed import is_compressed, plain
from roboalloc_ros.fleet.wire.framing import Blob


class Restorer:
    """The model counts this work with the link. It may go on in another thread, during a run."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0  # so far
        self._free_since = self._waited = 0.0

    def restored(self, arguments: Sequence[Blob]) -> Sequence[Blob]:
        if not any(map(is_compressed, arguments)):
            return arguments
        began, processor = time.monotonic(), time.thread_time()
        try:
            return list(map(plain, arguments))
        finally:
            self.cpu_seconds += time.thread_time() - processor
            self._waited += time.monotonic() - max(began, self._free_since)

    def waited_seconds(self) -> float:
        """That the worker has stood still for it, since it was last free."""
        return self._waited

    def note_free(self) -> None:
        self._free_since, self._waited = time.monotonic(), 0.0
