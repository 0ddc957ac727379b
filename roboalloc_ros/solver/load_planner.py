"""A problem under load or of several tasks, to solve for several objectives, limits or methods."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.model.costs.objectives import Scale
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.evaluation import scale_under_load
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.instance import Limits
from roboalloc_ros.solver.core.result import (
    UNKNOWN,
    NamedPlan,
    Progress,
    Result,
)
from roboalloc_ros.solver.planner import NO_TIME
from roboalloc_ros.solver.under_load import simple_plans
from roboalloc_ros.solver.under_load.campaign import Campaign
from roboalloc_ros.solver.under_load.choices import Choices, limits_under_load
from roboalloc_ros.solver.under_load.paper_plans import PaperPlans
from roboalloc_ros.solver.under_load.results import baseline_result, search_result
from roboalloc_ros.solver.under_load.standing import Judge
from roboalloc_ros.solver.under_load.starts import Start, start_from
from roboalloc_ros.solver.under_load.state_notes import held_back, state_notes
from roboalloc_ros.solver.under_load.staying import with_fewest_moves

LOAD_BASELINES = ("best-host", "round-robin")
_SHARE_FOR_MOVES, _SHARE_FOR_NOTES = 0.1, 0.2


class LoadPlanner:
    """Has the methods of `Planner`."""

    def __init__(self, problem: Problem) -> None:
        problem.check_plannable()
        self.problem = problem
        self._scorer = scorer_of(problem)
        self._tables = self._scorer.tables
        self._paper = PaperPlans(self._tables)

    def limits(self, pins: Mapping[str, str] | None = None) -> Limits:
        return limits_under_load(self._scorer, pins)

    def scale(self) -> Scale:
        return scale_under_load(self.problem)

    def exact(
        self,
        objective: str,
        limits: Limits,
        clock: Clock,
        starts: Iterable[NamedPlan] = (),
        progress: Callable[[Progress], None] | None = None,
        least_gain: float = 0.0,
    ) -> Result:
        """A robot leaves its hosts in the first of `starts` only for more than `least_gain`."""
        choices = Choices(self._scorer, limits)
        named = [start for start in starts if start.assignment]
        begun = [start_from(choices, start) for start in named]
        hosts, order, bound = self._paper.best(objective, limits, clock)
        seeds = (
            [] if hosts is None else [Start(choices.everywhere(hosts), np.ones_like(choices.own))]
        )
        assumed = held_back(choices)
        share = 1 - _SHARE_FOR_MOVES * bool(begun) - _SHARE_FOR_NOTES * bool(assumed.any())
        judge = Judge(self._scorer, limits, objective, order, clock.part(share))
        campaign = Campaign(judge, choices, progress)
        campaign.bound = bound
        campaign.run([*begun, *seeds])
        assert judge.best
        found, judge.clock = judge.best, clock.part(0.4 if assumed.any() else 1)
        if begun:
            found = with_fewest_moves(judge, choices, found, begun[0], least_gain)
        result = search_result(judge, found, campaign.bound, named[0].assignment if named else {})
        if result.feasible and assumed.any():
            result = replace(result, notes=tuple(state_notes(judge, found, assumed, clock)))
        return replace(result, solve_seconds=clock.seconds)

    def baseline(self, method: str, objective: str, limits: Limits, clock: Clock) -> Result:
        """The method's plan, scored under load."""
        choices = Choices(self._scorer, limits)
        try:
            plans, order = self._baseline_plans(method, limits, choices, clock)
            judge = Judge(self._scorer, limits, objective, order, clock)
            judge.offer_in_batches(plans)
        except OutOfTimeError:
            return Result(UNKNOWN, objective, method, solve_seconds=clock.seconds, reason=NO_TIME)
        assert judge.best
        bound = min(Campaign(judge, choices).find_bound(), judge.value)
        result = baseline_result(judge, judge.best, bound, method)
        return replace(result, solve_seconds=clock.seconds)

    def _baseline_plans(
        self, method: str, limits: Limits, choices: Choices, clock: Clock
    ) -> tuple[Iterable[Ints], Sequence[int]]:
        usual = range(len(self._tables.names))
        if method == "best-host":
            return simple_plans.single_hosts(choices), usual
        if method == "round-robin":
            return simple_plans.round_robin(choices)[None], usual
        if method in ("all-local", "all-cloud"):
            is_local = method == "all-local"
            return (simple_plans.all_local(choices) if is_local else choices.fallback)[None], usual
        hosts, order = self._paper.baseline(method, limits, clock)
        return choices.everywhere(hosts)[None], order
