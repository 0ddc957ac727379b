"""What the solver's plans under load are held against: an engineer's rule, and a long search."""

from __future__ import annotations

import random
import time
from collections.abc import Sequence

import numpy as np

from benchmarks.solver.live_fleets import has_tails
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.evaluation import evaluation_under_load
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.simulation.summary import simulate
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.result import NamedPlan
from roboalloc_ros.solver.under_load.choices import Choices, limits_under_load
from roboalloc_ros.solver.under_load.dealer import Dealer
from roboalloc_ros.solver.under_load.deals import DealtPlan
from roboalloc_ros.solver.under_load.neighbours import Neighbours
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.simple_plans import FILLS, nearest_with_room
from roboalloc_ros.solver.under_load.standing import Candidate, Judge, first_best
from roboalloc_ros.solver.under_load.starts import start_from

_SEEDS = 1, 2
_RUNS = 2_500, 10_000
"""In a simulation that screens a plan, and in one that confirms it."""
_FEWEST_SECONDS = 2.0
_LONGER_FOR_TAILS = 3
_DRAWN = 24
_UNGUIDED = 0.25


def seconds_for(problem: Problem, runs: float) -> float:
    """How long to simulate, so that about this many runs are asked for; more with heavy tails."""
    tables = scorer_of(problem).tables
    runs *= _LONGER_FOR_TAILS if has_tails(problem) else 1
    return max(runs / float((tables.rate * tables.needed).sum()), _FEWEST_SECONDS)


class Rivals:
    """Makes plans for one problem, and lets the simulation choose among them."""

    def __init__(self, problem: Problem) -> None:
        self.simulated = 0
        self._problem = problem
        scorer, clock = scorer_of(problem), Clock()
        self._tables = tables = scorer.tables
        limits = limits_under_load(scorer)
        self._choices = choices = Choices(scorer, limits)
        self._judge = Judge(scorer, limits, "time", range(len(tables.names)), clock)
        options = Options(choices, clock)
        neighbours = Neighbours(choices, options, options.least_times(), 1)
        self._dealer = Dealer(self._judge, choices, neighbours, lambda: None)
        self._chance = random.Random(0)
        self._times: dict[tuple[str, int], float] = {}

    def by_hand(self, fills: Sequence[float] = FILLS) -> list[Evaluation]:
        """The nearest server with room, for each fill limit."""
        verdicts = self._judge.rank(nearest_with_room(self._choices, fills))
        return [self._named(verdicts.candidate(index)) for index in range(len(fills))]

    def tuned_by_hand(self) -> Evaluation:
        return min(self.by_hand(), key=lambda plan: self._time(plan, 0))

    def searched(
        self, starts: Sequence[Result | Evaluation], seconds: float
    ) -> Result | Evaluation:
        """Local search, for so many processor seconds, in which only simulation accepts a change.

        It may deal frames, and pays no toll for that.
        """
        best = min(starts, key=lambda plan: self._time(plan, 1))
        end = time.process_time() + seconds
        while time.process_time() < end:
            other = self._changed(best)
            if all(self._time(other, stage) < self._time(best, stage) for stage in (0, 1)):
                best = other
        return best

    def _changed(self, best: Result | Evaluation) -> Evaluation:
        """Most changes are plainly bad, so the model mostly picks which of a few is simulated."""
        judge, start = self._judge, start_from(self._choices, NamedPlan.of(best))
        dealt = start.dealt or DealtPlan(start.plan, {})
        near = judge.rank(dealt.plan[None], deals=[dealt.deals]).candidate(0)
        changes = self._dealer.changes(near)
        drawn = map(dealt.changed, self._chance.sample(changes, min(len(changes), _DRAWN)))
        plans, deals = zip(*drawn, strict=True)
        verdicts = judge.rank(np.stack(plans), deals=deals)
        is_guided = self._chance.random() > _UNGUIDED
        return self._named(verdicts.candidate(first_best(judge.keys(verdicts.scores)) * is_guided))

    def _named(self, found: Candidate) -> Evaluation:
        scores = self._judge.scores_of(found)
        return evaluation_under_load(self._problem, scores, self._problem.order, "time")

    def _time(self, plan: Result | Evaluation, stage: int) -> float:
        if (key := (repr((plan.routes, plan.shares)), stage)) not in self._times:
            seconds = seconds_for(self._problem, _RUNS[stage])
            self._times[key] = simulate(
                self._problem, plan, seconds=seconds, seed=_SEEDS[stage]
            ).time
            self.simulated += stage == 0
        return self._times[key]
