"""From a plan that works, step robots up to better variants for as long as nobody suffers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.model.queueing.gpus import gpu_excess
from roboalloc_ros.model.queueing.scoring import Scorer, Scores
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.instance import Limits
from roboalloc_ros.solver.variants.ladder import Ladder, Picks, Rungs

SERVED = 0.99
"""Of its demand. The model loses a little to slow runs even where there is room."""
_STALER = 1.1  # a task that no variant can serve in time may lose so much to the others' gain


class _Raise(NamedTuple):
    """One algorithm of one column takes the variant `run` on `host`."""

    rungs: Rungs
    run: int
    host: int


class Climb:
    """The higher priority climbs first. Within one, all take a step before any takes two.

    After `run`, `picks` and `plan` are what it has reached, and `served` says by column whether
    that keeps its deadline and serves its demand. `fits` is whether the machines have room.
    """

    def __init__(
        self, scorer: Scorer, ladder: Ladder, limits: Limits, picks: Picks, plan: Ints
    ) -> None:
        self.picks, self.plan = dict(picks), plan.copy()
        self._scorer, self._ladder, self._limits = scorer, ladder, limits
        self._needed = ladder.needed(picks)
        start = self._score([[]])
        self.served: Flags = self._served(start)[0]
        self._excess, self._staleness = self._excesses(start)[0], start.staleness[0]
        self.fits = not self._excess

    def run(self, clock: Clock) -> Climb:
        for priority in sorted({each.priority for each in self.picks}, reverse=True):
            theirs = [each for each in self.picks if each.priority == priority]
            for level in reversed(range(max(len(each.runs) for each in theirs) - 1)):
                below = [x for x in theirs if x.runs.index(self.picks[x]) > level]
                while below and not clock.expired:
                    del below[: self._raise_some(below, level)]
        return self

    def _raise_some(self, below: Sequence[Rungs], level: int) -> int:
        """Many on their hosts, or else the first on any. Returns how many it is done with."""
        steps = [_Raise(x, x.runs[level], self._likeliest_host(x, x.runs[level])) for x in below]
        counts = {min(1 << power, len(steps)) for power in range(1, len(steps).bit_length() + 1)}
        first = steps[0]
        tries = [steps[:count] for count in sorted(counts - {1}, reverse=True)]
        tries += [[first._replace(host=x)] for x in self._hosts(first.rungs, first.run)]
        if not tries:
            return 1
        scores = self._score(tries)
        served = self._served(scores)
        good = [at for at in range(len(tries)) if self._is_harmless(scores, served, at, tries[at])]
        if not good:
            return 1
        best = min(good, key=lambda at: (-len(tries[at]), np.square(scores.costs[at]).sum()))
        self._take(tries[best], self.plan, self._needed)
        self.picks.update((each.rungs, each.run) for each in tries[best])
        self.served = served[best]
        return len(tries[best])

    def _is_harmless(self, scores: Scores, served: Flags, at: int, steps: list[_Raise]) -> bool:
        """One that steps up must be served, or else be the fresher for it."""
        allowed = _STALER * self._staleness
        moved = [each.rungs.column for each in steps]
        allowed[moved] = self._staleness[moved]
        is_well = served[at] | (~self.served & (scores.staleness[at] <= allowed))
        return bool(is_well.all() and self._excesses(scores)[at] <= self._excess)

    def _hosts(self, rungs: Rungs, run: int) -> list[int]:
        """Other robots only where nothing else can run it."""
        tables, hosts = self._scorer.tables, self._ladder.hosts_for(run, rungs.column)
        if tables.algorithms[run].has_one_host and self._needed[run].any():
            return [each for each in hosts if each == self.plan[run, self._needed[run]][0]]
        own = tables.robots[rungs.column]
        return [each for each in hosts if each == own or not tables.is_robot[each]] or hosts

    def _likeliest_host(self, rungs: Rungs, run: int) -> int:
        now, hosts = self.plan[self.picks[rungs], rungs.column], self._hosts(rungs, run)
        others = Counter(self.plan[run, self._needed[run]].tolist())
        return max(hosts, key=lambda host: (host == now, others[host]), default=int(now))

    def _take(self, steps: Sequence[_Raise], plan: Ints, needed: Flags) -> None:
        for rungs, run, host in steps:
            old, column = self.picks[rungs], rungs.column
            plan[old, column], needed[old, column] = self._scorer.tables.robots[column], False
            plan[run, column], needed[run, column] = host, True

    def _score(self, tries: Sequence[Sequence[_Raise]]) -> Scores:
        copies = len(tries), 1, 1
        plans, needed = np.tile(self.plan, copies), np.tile(self._needed, copies)
        for each in zip(tries, plans, needed, strict=True):
            self._take(*each)
        order = range(len(self.plan))
        return self._scorer.score(plans, order, memory_limits=self._limits.memory, needed=needed)

    def _served(self, scores: Scores) -> Flags:
        return (scores.times <= self._limits.deadline) & (scores.rates >= SERVED * scores.demand)

    def _excesses(self, scores: Scores) -> Floats:
        """By plan: how far it passes the limits of machines, as shares of them."""
        pairs = (scores.memory, self._limits.memory), (scores.slot_load, self._limits.load)
        over = sum(np.maximum(used / np.maximum(most, 1e-9) - 1, 0.0) for used, most in pairs)
        excess: Floats = (over + gpu_excess(self._scorer.tables, scores.workers)).sum(1)
        return excess
