"""Which workers hold too much memory: each by itself, and all of a machine's together."""

from __future__ import annotations

import math
from collections.abc import Iterable

from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.model.units import format_bytes

_TOLERATED_SHARE = 0.25
"""Of a machine's memory: the growth that is borne where its workers never fitted, as in a failover.

Replacing one cannot make them fit then, so it must stop leaks and spare the memory of usual runs.
"""


class MemoryLimit:
    """Of each worker of one copy. Where there is none, no worker is looked at."""

    def __init__(self, own: float | None, of_machine: float) -> None:
        self._bytes = min(own or math.inf, of_machine)

    def settle(self, worker: Worker) -> None:
        """After loading, and after a first run. Both may map a model's files for a while."""
        if self._bytes < math.inf:
            worker.forget_peak()
            worker.settled_bytes = worker.held_bytes()

    def fault(self, worker: Worker) -> str:
        """Why it must be replaced; else empty."""
        if self._bytes == math.inf:
            return ""
        worker.seen_bytes = worker.peak_bytes() if worker.is_warm else worker.held_bytes()
        if worker.seen_bytes <= self._bytes:
            return ""
        return f"it took more than {format_bytes(self._bytes)} of memory"


def overgrown(workers: Iterable[Worker], memory: float) -> Worker | None:
    """The one to replace, if they are too large together. With state, growth is no leak."""
    seen = {worker: worker.seen_bytes for worker in workers}
    growths = {
        worker: held - worker.settled_bytes
        for worker, held in seen.items()
        if worker.loaded and not worker.recipe.algorithm.holds_state
    }
    excess = sum(seen.values()) - memory
    if excess > 0 and sum(growths.values()) >= min(excess, _TOLERATED_SHARE * memory):
        return max(growths, key=growths.__getitem__)
    return None


def words_for_overgrown(memory: float) -> str:
    return f"the workers here took more than {format_bytes(memory)} of memory, and it grew most"
