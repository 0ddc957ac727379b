"""Where an answered request spent its time, as far as pacing needs to know."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple


class TimeSpent(NamedTuple):
    """Seconds of running, of waiting for workers, and of all else, which is mostly on links.

    `turns` has the robot's turn at each step of its route: an algorithm on a machine. `repair` is
    about what lost packets added to the `transit`.
    """

    running: float
    queued: float
    transit: float
    turns: Mapping[Any, float]
    repair: float = 0.0

    @property
    def seconds(self) -> float:
        return self.running + self.queued + self.transit


def timing_of(
    seconds: float,
    runs: Iterable[tuple[Any, float, float]],
    after: Mapping[Any, Sequence[Any]],
    turns: Mapping[Any, float],
    repair: float = 0.0,
) -> TimeSpent:
    """`runs` has each algorithm with its wait and its runtime, after those that it is `after`.

    Of parallel branches, only the longest counts.
    """
    ran: dict[Any, float] = {}
    held: dict[Any, float] = {}
    for name, queued, running in runs:
        earlier = [each for each in after[name] if each in ran]
        ran[name] = max([0.0, *map(ran.__getitem__, earlier)]) + running
        held[name] = max([0.0, *map(held.__getitem__, earlier)]) + queued + running
    running, on_hosts = max(ran.values(), default=0.0), max(held.values(), default=0.0)
    return TimeSpent(running, on_hosts - running, max(seconds - on_hosts, 0.0), turns, repair)
