"""The mean and spread of an algorithm's times: steady, and yet quick to follow a new speed.

Rare slow runs are work like any other, and only many runs tell how rare they are. So many are kept.
A change of speed shows in the usual runs instead. It is found by a cumulative sum of each run's
rank among the earlier ones (a CUSUM test), in which a slow run weighs no more than any other.
"""

from __future__ import annotations

import bisect
import statistics
from typing import NamedTuple

import numpy as np

_RUNS_KEPT = 1000  # where one run in 20 is ten times slower, their mean is then good to 4%
_SLACK, _ALARM = 0.15, 3.1
"""Nine runs in a row beyond all earlier ones raise the alarm, and chance hardly ever does."""
_SURELY_NEW = 5  # of the runs before an alarm; the change may have come after the others
_RANKED_ANEW = 64  # runs between sortings, which would take too long for each
_SPELL = 2  # times the median; runs that are so slow, one after another, are not rare ones


class MeanAndSpread(NamedTuple):
    """In seconds. `spread` is the standard deviation."""

    mean: float = 0.0
    spread: float = 0.0


class _RankSum:
    """How far the latest runs have ranked to one side."""

    def __init__(self) -> None:
        self.total = 0.0
        self._excesses: list[float] = []

    def add(self, excess: float) -> None:
        self.total = max(self.total + excess - _SLACK, 0.0)
        self._excesses = [*self._excesses, excess] if self.total else []

    def changed_runs(self) -> int:
        """The number of latest runs that chance explains least."""
        sums = np.cumsum(self._excesses[::-1])
        return int(np.argmax(sums / np.sqrt(np.arange(len(sums)) + 1))) + 1


class RunTimes:
    """The times of one algorithm's runs on one machine. `saved` stands until there are a few."""

    def __init__(self, saved: MeanAndSpread | None = None) -> None:
        self._saved = saved
        self._runs: list[float] = []
        self._ranked: list[float] = []
        self._unranked = 0
        self._slower, self._quicker = _RankSum(), _RankSum()
        self._timing: MeanAndSpread | None = None

    def add(self, seconds: float) -> None:
        excess = self._rank(seconds) - 0.5
        self._runs.append(seconds)
        del self._runs[:-_RUNS_KEPT]
        self._timing, self._unranked = None, self._unranked + 1
        self._slower.add(excess)
        self._quicker.add(-excess)
        drift = max(self._slower, self._quicker, key=lambda each: each.total)
        if drift.total > _ALARM:
            self._rescale(drift.changed_runs(), _SURELY_NEW)
        elif not drift.total and self._unranked > min(len(self._ranked), _RANKED_ANEW):
            self._ranked, self._unranked = sorted(self._runs), 0

    def go_by_last(self, count: int) -> None:
        """These few tell its speed now. Half of the earlier ones stay, to tell of slow runs."""
        self._saved = None
        self._forget_spell(count)
        del self._runs[: max(len(self._runs) - count + 1, 0) // 2]
        self._rescale(count, count)

    def quickest_of_last(self, count: int) -> float:
        return min(self._runs[-count:], default=0.0)

    def timing(self) -> MeanAndSpread:
        """The slowest run counts as the second slowest, so that a lone hiccup moves no plan."""
        if self._saved and len(self._runs) < _SURELY_NEW:
            return self._saved
        if self._timing is None:
            runs = np.sort(self._runs or [0.0])
            runs[-1] = runs[-2:][0]
            self._timing = MeanAndSpread(float(runs.mean()), float(runs.std()))
        return self._timing

    def _forget_spell(self, count: int) -> None:
        """Slow runs right before the last `count`, in a spell too short to raise the alarm."""
        if earlier := self._runs[:-count]:
            bar = _SPELL * statistics.median(earlier)
            while earlier[-1] > bar:
                earlier.pop()
            self._runs[:-count] = earlier

    def _rank(self, seconds: float) -> float:
        """The share of earlier runs that were quicker. Equal ones count half."""
        ends = bisect.bisect_left(self._ranked, seconds), bisect.bisect(self._ranked, seconds)
        return sum(ends) / (2 * len(self._ranked)) if self._ranked else 0.5

    def _rescale(self, count: int, kept: int) -> None:
        """Brings earlier runs to the speed of the last `count`, of which only `kept` stay.

        The greater the change, the less the earlier ones can tell, and the fewer of them stay.
        """
        earlier, latest = self._runs[:-count], self._runs[-count:]
        ratio = _ratio(latest, earlier) if earlier else 0.0
        staying = int(len(earlier) * min(ratio, 1 / ratio) ** 2) if ratio else 0
        self._runs = [ratio * each for each in earlier[len(earlier) - staying :]] + latest[-kept:]
        self._ranked, self._unranked, self._timing = sorted(self._runs), 0, None
        self._slower, self._quicker = _RankSum(), _RankSum()


def _ratio(latest: list[float], earlier: list[float]) -> float:
    """Quick runs are compared with quick ones, and slow with slow. 0 if that cannot be done."""
    ranks = (np.arange(len(latest)) + 0.5) / len(latest)
    pairs = zip(sorted(latest), np.quantile(earlier, ranks).tolist(), strict=True)
    return statistics.median(now / then if then else 0.0 for now, then in pairs)
