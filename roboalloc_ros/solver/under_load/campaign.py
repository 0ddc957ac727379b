"""Run one search under load, from first plans to a proof or to the end of its time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.solver.core.clock import OutOfTimeError
from roboalloc_ros.solver.core.result import Progress
from roboalloc_ros.solver.search import SERVERS_AS_LAST_RESORT
from roboalloc_ros.solver.under_load import simple_plans
from roboalloc_ros.solver.under_load.capacity_bound import time_at_capacity
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.improving import Improver
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.proving import Prover
from roboalloc_ros.solver.under_load.standing import EQUAL_WITHIN, VALUE, Judge

# Effort counts the runs and transfers that were scored, so it is the same on any computer.
_EFFORT = 5_000_000
_PROOF_EFFORT = 8_000_000
_EFFORT_A_SECOND = 600_000
"""A pessimistic rate of scoring."""
_SHAKES_IN_VAIN = 12
_AS_GOOD = 1.005
_SECONDS_BETWEEN_REPORTS = 0.1


class Start(NamedTuple):
    """A plan to begin from. `kept` is false where a host was missing, and had to be made up."""

    plan: Ints
    kept: Flags
    workers: Ints | None = None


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
        self._effort = _EFFORT

    @property
    def proven(self) -> bool:
        """Whether the best plan is optimal; or, if it breaks a limit, whether all do."""
        return self.bound >= self.judge.value * (1 - EQUAL_WITHIN)

    def run(self, starts: Iterable[Start]) -> Campaign:
        with suppress(OutOfTimeError):
            starts = list(starts)
            self._offer_first_plans(starts)
            options, least, prover = self._prepare()
            improver = Improver(self.judge, self._choices, options, least, self._report)
            for start in starts:
                if (homeless := np.flatnonzero(~start.kept.all(0))).size:
                    improver.completed(start.plan, homeless)
            self._search(improver, prover)
        self.bound = self.judge.value if self.proven else self.bound
        return self

    def find_bound(self) -> float:
        """A quick bound, for a plan that was not searched for."""
        with suppress(OutOfTimeError):
            self._prepare()
        return self.bound

    def _offer_first_plans(self, starts: list[Start]) -> None:
        judge, choices = self.judge, self._choices
        simple = [
            choices.fallback,
            simple_plans.all_local(choices),
            simple_plans.round_robin(choices),
        ]
        plans = np.concatenate([simple, simple_plans.single_hosts(choices)[: 2 * judge.batch]])
        try:
            for start in starts:
                judge.offer(start.plan[None], fixed=start.workers)
            if self._is_worth_placing_by_hand():
                judge.offer(simple_plans.nearest_with_room(choices)[None])
            judge.offer_in_batches(plans)
        except OutOfTimeError:
            if judge.value == math.inf:
                self._offer_last_resorts(simple)
            raise

    def _is_worth_placing_by_hand(self) -> bool:
        """The other simple plans treat all tasks alike. This one tries each on every server."""
        tables = self.judge.tables
        cells = self.judge.cells_a_plan * int((~tables.is_robot).sum())
        return len(tables.tasks) > 1 and cells < _EFFORT_A_SECOND

    def _offer_last_resorts(self, simple: list[Ints]) -> None:
        """A simple plan that keeps the limits is worth a moment more than the time limit."""
        judge = self.judge
        on_one_server = simple_plans.roomiest_hosts(self._choices, judge.limits.memory)
        for plan in (*simple, *on_one_server[:SERVERS_AS_LAST_RESORT]):
            if judge.value == math.inf:
                judge.offer_even_if_late(plan[None])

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
        near, failures = improver.descend(judge.best), 0
        self._prove(prover)
        while not self.proven and failures < self._patience():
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
        judge = self.judge
        if self.bound < math.inf:
            prover.list_routes()
            self.bound = max(self.bound, prover.bound)
            effort = judge.clock.remaining * _EFFORT_A_SECOND
            effort = _PROOF_EFFORT if effort == math.inf else effort
            scored = judge.scored
            # Once the objective is proven, only ties are left, and they are worth less effort.
            if prover.try_every_plan(min(effort, _EFFORT_A_SECOND / 5) if self.proven else effort):
                self.bound, self._is_exhausted = judge.value, judge.value < math.inf
            self._effort += (judge.scored - scored) * judge.cells_a_plan
        return self.proven

    def _report(self) -> None:
        """With no time limit, it also ends the search: a proof may be out of all reach."""
        judge = self.judge
        if judge.clock.remaining == math.inf and judge.scored * judge.cells_a_plan > self._effort:
            raise OutOfTimeError
        if self._progress and (now := judge.clock.seconds) >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            self._progress(Progress(now, judge.scored, judge.value, min(self.bound, judge.value)))
