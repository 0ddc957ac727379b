"""Run one search under load, from first plans to a proof or to the end of its time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.solver.core.clock import OutOfTimeError
from roboalloc_ros.solver.core.result import Progress
from roboalloc_ros.solver.search import SERVERS_AS_LAST_RESORT
from roboalloc_ros.solver.under_load import simple_plans
from roboalloc_ros.solver.under_load.capacity_bound import time_at_capacity
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.deal_probes import rules_out_dealing
from roboalloc_ros.solver.under_load.dealer import Dealer
from roboalloc_ros.solver.under_load.improving import Improver
from roboalloc_ros.solver.under_load.neighbours import Neighbours
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.proving import Prover
from roboalloc_ros.solver.under_load.standing import EQUAL_WITHIN, VALUE, Candidate, Judge
from roboalloc_ros.solver.under_load.starts import Start

# Effort counts the runs and transfers that were scored, so it is the same on any computer.
_EFFORT = 5_000_000
_PROOF_EFFORT = 8_000_000
_EFFORT_A_SECOND = 600_000
"""A pessimistic rate of scoring."""
_SHAKES_IN_VAIN = 12
_AS_GOOD = 1.005
_SECONDS_BETWEEN_REPORTS = 0.1
_LEAST_FOR_DEALING, _MOST_FOR_DEALING = 0.15, 0.6
"""Parts of the time. The more robots share a server, the less it gains to split one's frames."""


class Campaign:
    """After `run`, `judge.best` is the best plan, and none within the limits is below `bound`."""

    def __init__(
        self, judge: Judge, choices: Choices, progress: Callable[[Progress], None] | None = None
    ) -> None:
        self.judge = judge
        self.bound = 0.0
        self._choices = choices
        self._progress = progress
        self._next_report = 0.0
        self._is_exhausted = False
        self._neighbours: Neighbours | None = None
        self._effort = _EFFORT

    @property
    def proven(self) -> bool:
        """Whether the best plan is optimal; or, if it breaks a limit, whether all do."""
        return self.bound >= self.judge.value * (1 - EQUAL_WITHIN)

    def run(self, starts: Iterable[Start]) -> Campaign:
        """First among the plans that deal no frames, and then among all."""
        judge, clock, starts = self.judge, self.judge.clock, list(starts)
        if may_deal := self._choices.dealable.any():
            judge.clock = clock.part(1 - self._part_for_dealing())
        with suppress(OutOfTimeError):
            self._offer_first_plans(starts)
            options, least, prover = self._prepare()
            self._neighbours = Neighbours(self._choices, options, least, 0)
            improver = Improver(judge, self._choices, options, self._neighbours, self._report)
            for start in starts:
                if (homeless := np.flatnonzero(~start.kept.all(0))).size:
                    improver.completed(start.plan, homeless)
            self._search(improver, prover)
        judge.clock = clock
        if may_deal:
            with suppress(OutOfTimeError):
                self._deal(starts)
        self.bound = judge.value if self.proven else self.bound
        return self

    def find_bound(self) -> float:
        """A quick bound, for a plan that was not searched for."""
        with suppress(OutOfTimeError):
            self._prepare()
        return self.bound

    def _part_for_dealing(self) -> float:
        is_robot = self.judge.tables.is_robot
        servers_a_robot = (~is_robot).sum() / is_robot.sum()
        return float(np.clip(servers_a_robot**2, _LEAST_FOR_DEALING, _MOST_FOR_DEALING))

    def _offer_first_plans(self, starts: list[Start]) -> None:
        judge, choices = self.judge, self._choices
        try:
            for start in starts:
                judge.offer(start.plan[None], fixed=start.workers)
            if fills := self._fills_worth_trying():
                judge.offer(simple_plans.nearest_with_room(choices, fills))
            judge.offer_in_batches(self._simple_plans(2 * judge.batch))
        except OutOfTimeError:
            if judge.value == math.inf:
                self._offer_last_resorts()
            raise

    def _fills_worth_trying(self) -> tuple[float, ...]:
        """For the nearest server with room, which tries each task of each robot on every server."""
        tables = self.judge.tables
        cells = self.judge.cells_a_plan * int((~tables.is_robot).sum())
        if cells >= _EFFORT_A_SECOND:
            return ()
        if tables.problem.counts_staleness:
            return simple_plans.FILLS
        return (simple_plans.USUAL_FILL,) if len(tables.tasks) > 1 else ()

    def _offer_last_resorts(self) -> None:
        """A simple plan that keeps the limits is worth a moment more than the time limit."""
        for plan in self._simple_plans(SERVERS_AS_LAST_RESORT, self.judge.limits.memory):
            self.judge.offer_even_if_late(plan[None])
            if self.judge.value < math.inf:
                return

    def _simple_plans(self, servers: int, memory: Floats | None = None) -> Iterator[Ints]:
        """The last are each on one of so many `servers`; given their `memory`, the roomiest."""
        yield self._choices.fallback
        yield simple_plans.all_local(self._choices)
        yield simple_plans.round_robin(self._choices)
        yield from itertools.islice(simple_plans.single_hosts(self._choices, memory), servers)

    def _prepare(self) -> tuple[Options, np.ndarray, Prover]:
        judge = self.judge
        options = Options(self._choices, judge.clock)
        least = options.least_times()
        prover = Prover(judge, self._choices, options, least)
        self.bound = max(self.bound, prover.bound)
        if judge.tables.rate.any() and judge.objective != "memory" and self.bound < math.inf:
            prover.time = max(prover.time, time_at_capacity(options, least, judge.clock))
            self.bound = max(self.bound, prover.bound)
        return options, least, prover

    def _search(self, improver: Improver, prover: Prover) -> None:
        judge = self.judge
        assert judge.best
        improver.descend(improver.spread(judge.best), patience=0.3)
        if self._prove(prover):
            if not self._is_exhausted:
                improver.descend(judge.best)
            return
        near = improver.descend(judge.best)
        if not self._prove(prover):
            self._shake(improver, near)

    def _deal(self, starts: list[Start]) -> None:
        """The starts that deal frames are scored however late it is."""
        judge, found = self.judge, self.judge.best
        assert found
        begun = [found]
        for start in starts:
            if dealt := start.dealt:
                verdicts = judge.offer_even_if_late(
                    dealt.plan[None], fixed=start.workers, deals=[dealt.deals]
                )
                begun.insert(0, verdicts.candidate(0))
        # Where M is proven, T still breaks its ties.
        is_open = not self.proven or (judge.objective == "memory" and found.keeps_limits)
        if self._neighbours and is_open:
            self._effort = judge.scored * judge.cells_a_plan + _EFFORT
            dealer = Dealer(judge, self._choices, self._neighbours, self._report)
            for near in begun:
                dealer.descend(near)
            self._shake(dealer, judge.best or found)

    def _shake(self, improver: Improver | Dealer, near: Candidate) -> None:
        judge, failures = self.judge, 0
        while not self.proven and failures < self._patience():
            assert judge.best
            before = judge.best
            other = improver.descend(improver.shaken(near), patience=0.3)
            if judge.best is not before:
                near = improver.descend(judge.best)
            elif other.keeps_limits and other.key[VALUE] < judge.value * _AS_GOOD:
                near = other
            failures = failures + 1 if judge.best is before else 0

    def _patience(self) -> float:
        """How many shakes in a row may fail. A longer time limit asks for more."""
        clock = self.judge.clock
        limit = clock.seconds + clock.remaining
        return _SHAKES_IN_VAIN * (max(limit, 1.0) if limit < math.inf else 2)

    def _prove(self, prover: Prover) -> bool:
        """Returns whether nothing is left to find among the plans that deal no frames."""
        judge = self.judge
        if self.bound < math.inf:
            prover.list_routes()
            self.bound = max(self.bound, prover.bound)
            effort = judge.clock.remaining * _EFFORT_A_SECOND
            effort = _PROOF_EFFORT if effort == math.inf else effort
            scored = judge.scored
            # Once the objective is proven, only ties are left, and they are worth less effort.
            if prover.try_every_plan(min(effort, _EFFORT_A_SECOND / 5) if self.proven else effort):
                self._is_exhausted = judge.value < math.inf or bool(self._choices.dealable.any())
                if rules_out_dealing(judge, self._choices, prover.alone, effort):
                    self.bound = judge.least
            self._effort += (judge.scored - scored) * judge.cells_a_plan
        return self.proven or self._is_exhausted

    def _report(self) -> None:
        """With no time limit, it also ends the search: a proof may be out of all reach."""
        judge = self.judge
        if judge.clock.remaining == math.inf and judge.scored * judge.cells_a_plan > self._effort:
            raise OutOfTimeError
        if self._progress and (now := judge.clock.seconds) >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            self._progress(Progress(now, judge.scored, judge.value, min(self.bound, judge.value)))
