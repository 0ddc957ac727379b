"""The age of the input behind a task's newest result, averaged over time."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

_WINDOW_SECONDS = 3.0  # as for the rates that are shown beside it
_FEWEST_RESULTS = 3


class _Publication(NamedTuple):
    """When a result went out, and when the freshest input so far had come."""

    time: float
    freshest: float


class StalenessMeter:
    """Over the last few seconds, or the last few results of a slow task."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._results: deque[_Publication] = deque()

    def note_result(self, age: float) -> None:
        now, results = self._now(), self._results
        freshest = max(now - age, results[-1].freshest) if results else now - age
        results.append(_Publication(now, freshest))
        while len(results) > _FEWEST_RESULTS and now - results[1].time > _WINDOW_SECONDS:
            results.popleft()

    def seconds(self) -> float | None:
        """None before the first result. The open gap counts once it is longer than the others."""
        if not (results := list(self._results)):
            return None
        now, first, last = self._now(), results[0], results[-1]
        usual_gap = (last.time - first.time) / max(len(results) - 1, 1)
        if now - last.time > usual_gap:
            results.append(_Publication(now, last.freshest))
        span = results[-1].time - first.time
        area = sum(
            (later.time - each.time) * ((later.time + each.time) / 2 - each.freshest)
            for each, later in itertools.pairwise(results)
        )
        return area / span if span else last.time - last.freshest
