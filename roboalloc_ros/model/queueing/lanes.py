"""How tasks share one machine's cores, or one port. Each task has a *lane* there.

Within a lane, work takes its turn. Lanes that have work are served side by side, each in
proportion to its weight and to its threads; a port's lane has one thread.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints, add_up
from roboalloc_ros.model.queueing.waiting import TINY

_NEWTON_STEPS = 3
"""Each step frees at least one rival from its cap, and few resources have more rivals."""


class LaneWork(NamedTuple):
    """By lane: runs of `run` seconds keep `load` of its resource's `units` busy. Neither is 0.

    On average `present` of its threads are under way, and it has at most `open` requests.
    """

    units: Floats
    run: Floats
    load: Floats
    present: Floats
    open: Floats


class Lanes:
    """Pairs each lane with its *rivals*: the other lanes of its resource. Figures are by lane."""

    def __init__(self, resource: Ints, weight: Floats, threads: Floats) -> None:
        """`resource` is sorted."""
        first, end = (np.searchsorted(resource, resource, side) for side in ("left", "right"))
        mine = np.repeat(np.arange(len(resource)), end - first)
        rival = first[mine] + np.arange(len(mine)) - np.searchsorted(mine, mine)
        self._mine, self._rival = mine[mine != rival], rival[mine != rival]
        self._ratio = weight[self._rival] / weight[self._mine]
        self._threads = threads
        self._most = self._ratio * threads[self._rival]

    def __bool__(self) -> bool:
        """Whether any tasks meet."""
        return bool(self._mine.size)

    def of_rivals(self, figures: Floats) -> Floats:
        return self._sum(figures[self._rival])

    def felt(self, figures: Floats) -> Floats:
        """As `of_rivals`, but a rival of lower weight counts for that much less."""
        return self._sum(np.minimum(self._ratio, 1.0) * figures[self._rival])

    def room(self, loads: Floats) -> Floats:
        """The share of its resource that a lane gets if it always has work.

        `loads` are shares too. A rival takes its load, or what it is entitled to if that is less.
        """
        entitled = self._most / self._threads[self._mine]
        return 1 / (1 + self._taken(1.0, 1.0, entitled, loads[self._rival], 0.0))

    def taken(self, base: Floats | float, gain: Floats | float, work: LaneWork) -> Floats:
        """The work that rivals get done during each second of a lane's own work.

        The lane is then stretched by `base` + `gain` x that. One run delays another by its whole
        length, or by what its weight gets it meanwhile. Averaged over all offsets, that has a part
        for rivals that arrive later, and one for those that are already there.
        """
        mine, theirs = (LaneWork(*(x[at] for x in work)) for at in (self._mine, self._rival))
        # However heavy a rival is, it leaves the units that its threads do not fill.
        at_once = np.minimum(work.present + 1, self._threads)
        left = np.maximum(mine.units - at_once[self._rival], TINY)
        ratio = np.minimum(self._ratio, np.maximum(at_once[self._mine] / left, 1.0))
        delay = np.minimum(theirs.run, self._ratio * mine.run)
        arriving = theirs.load * delay / theirs.run * (1 - delay / (2 * self._ratio * mine.run))
        delay = np.minimum(theirs.run, ratio * mine.run)
        there = theirs.present * delay / mine.run * (1 - delay / (2 * theirs.run))
        # A lane that a long run holds up drops frames, so fewer of its requests meet that run.
        pace = mine.units / (1 + ratio * at_once[self._rival] / at_once[self._mine])
        held = mine.open * mine.run * theirs.load / (theirs.run * theirs.present + TINY)
        there *= np.minimum((pace + held) / mine.load, 1.0)
        return self._taken(base, gain, self._most, arriving, there)

    def _taken(
        self,
        base: Floats | float,
        gain: Floats | float,
        most: Floats,
        slope: Floats,
        offset: Floats | float,
    ) -> Floats:
        """Solve x = the sum over rivals of min(most, slope x (base + gain x) + offset).

        That sum is concave, so Newton's method comes down to it from where all take their most.
        """
        taken = self._sum(most)
        for _ in range(_NEWTON_STEPS):
            asked = slope * (base + gain * taken)[self._mine] + offset
            steepness = gain * self._sum(slope * (asked < most))
            excess = taken - self._sum(np.minimum(asked, most))
            taken = np.maximum(taken - excess / np.maximum(1 - steepness, 1e-9), 0.0)
        return taken

    def _sum(self, figures: Floats) -> Floats:
        return add_up(self._mine, figures, len(self._threads))
