"""Whether a free worker should wait for more requests before it runs a batch.

It does only for frames that are due from regular cameras, and only if all of those frames together
then get their results sooner. So cameras that are triggered together share one batch.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from roboalloc_ros.fleet.base.cadence import Cadence

_SLACK = 0.1
"""Of a batch's fixed time: how late a frame may be, and still be waited for."""


class Gathering:
    """The hosts and the simulation both use it. It sets no timer."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._cadences: dict[Hashable, Cadence] = {}

    def note_frame(self, source: Hashable, now: float) -> None:
        self._cadences.setdefault(source, Cadence()).note_frame(now)

    def wait(self, now: float, came: Sequence[float], runtime: float, marginal: float) -> float:
        """The seconds to wait at most, or 0. The requests at hand `came` at these times.

        No request waits for longer than a batch's fixed time, whatever the cameras do.
        """
        fixed, count = runtime - marginal, len(came)
        slack, left = _SLACK * fixed, min(came) + fixed - now
        cameras = (each for each in self._cadences.values() if each.is_regular)
        dues = sorted(
            x for each in cameras if -slack < (x := each.newest + each.period - now) < left
        )
        end, best, wait = fixed + marginal * count, 0.0, 0.0
        for more, due in enumerate(dues[: max(self._most - count, 0)], 1):
            delay = max(due, 0.0) + slack
            apart = count * end + more * (max(end, delay) + fixed + marginal * more)
            together = (count + more) * (delay + end + marginal * more)
            if apart - together > best:
                best, wait = apart - together, due + slack
        return min(wait, left) if wait else 0.0
