"""Plans for a problem with variants. Quality comes first, and the objective only chooses hosts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.model.costs.objectives import Scale
from roboalloc_ros.model.parts import REQUESTER, TIMES_BY_LABEL, Algorithm, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.evaluation import scale_under_load
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.model.routes import machine_of
from roboalloc_ros.model.validation import MAX_FIGURE
from roboalloc_ros.model.variants import (
    UnfoldedProblem,
    best_on,
    best_with_a_host,
    folded_plan,
    unfolded,
    with_runnables,
)
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.instance import Limits
from roboalloc_ros.solver.core.result import FEASIBLE, OPTIMAL, NamedPlan, Progress, Result
from roboalloc_ros.solver.load_planner import LoadPlanner
from roboalloc_ros.solver.under_load.choices import limits_under_load
from roboalloc_ros.solver.variants.climb import SERVED, Climb
from roboalloc_ros.solver.variants.ladder import Ladder, Picks

LIVE_HEADROOM = 0.05
"""About what runtimes waver by, so that a live fleet's robots step down before they are late."""

_SHARE_A_TRY, _SHARE_FOR_THE_CLIMB, _SHARE_FOR_THE_CHOICE = 0.3, 0.9, 0.75  # of the time left
_HEADROOMS_TO_STEP_UP = 3  # so that runtimes which waver by one headroom change no variant


class VariantChoice(NamedTuple):
    """Variants, a plan for them, and by column whether that keeps the deadline and the demand."""

    picks: Picks
    plan: NamedPlan
    served: Flags


class VariantPlanner:
    """Has the methods of `LoadPlanner`. Its limits on hosts are by variant.

    It keeps to the `held` variants, if any. With `headroom`, a variant must serve also if all runs
    take that share longer, and a robot steps up from the plan in force only with more to spare.
    """

    def __init__(
        self, problem: Problem, held: Variants | None = None, headroom: float = 0.0
    ) -> None:
        problem.check_plannable()
        self.problem = problem
        self._held, self._headroom = held, headroom
        self._scorer = scorer_of(unfolded(problem, None))

    def limits(self, pins: Mapping[str, str] | None = None) -> Limits:
        limits, tables = limits_under_load(self._scorer), self._scorer.tables
        for run, algorithm in enumerate(tables.algorithms):
            if pin := (pins or {}).get(algorithm.family):
                limits.hosts[run] &= np.array([*tables.problem.machines, REQUESTER]) == pin
        return limits

    def scale(self) -> Scale:
        return scale_under_load(self.problem)

    def ladder(self, limits: Limits) -> Ladder:
        return Ladder(self._scorer.tables, limits.hosts)

    def exact(
        self,
        objective: str,
        limits: Limits,
        clock: Clock,
        starts: Iterable[NamedPlan] = (),
        progress: Callable[[Progress], None] | None = None,
        least_gain: float = 0.0,
    ) -> Result:
        """Only a plan in which all have their best variants can be proven best."""
        ladder, begun = self.ladder(limits), [each for each in starts if each.assignment]
        if self._held is not None:
            picks, served = ladder.picks_of(self._held), np.zeros(len(limits.deadline), bool)
        else:
            picks, plan, served = self._choose(limits, clock.part(_SHARE_FOR_THE_CHOICE), begun)
            begun += [plan] * bool(plan.assignment)
        limits = replace(limits, served=SERVED * served)
        result = self.with_picks(picks, objective, limits, clock, begun, progress, least_gain)
        if not result.feasible and served.any():
            # Only the file's own limits can make a plan infeasible.
            limits = replace(limits, served=0.0)
            result = self.with_picks(picks, objective, limits, clock, [NamedPlan.of(result)])
        is_open = self._held is None and any(ladder.steps_down(picks))
        return replace(result, status=FEASIBLE) if is_open and result.status == OPTIMAL else result

    def baseline(self, method: str, objective: str, limits: Limits, clock: Clock) -> Result:
        """None steps down. All robots have the best, or with all-local the best that they run."""
        problem = self.problem
        chosen = best_with_a_host(problem)
        if method == "all-local":
            robot, at_home = problem.robots[0], dict.fromkeys(problem.algorithms, REQUESTER)
            chosen |= {
                n: x for n, x in best_on(problem, {robot: at_home}, None)[robot].items() if x
            }
        run = unfolded(problem, dict.fromkeys(problem.robots, chosen))
        result = LoadPlanner(run).baseline(method, objective, self._limits_of(run, limits), clock)
        return folded_plan(run, result)

    def with_picks(
        self,
        picks: Picks,
        objective: str,
        limits: Limits,
        clock: Clock,
        starts: Iterable[NamedPlan] = (),
        progress: Callable[[Progress], None] | None = None,
        least_gain: float = 0.0,
    ) -> Result:
        """The best hosts for these variants."""
        run = unfolded(self.problem, self.ladder(limits).named(picks))
        begun = [
            NamedPlan(
                run.spread_over(x.assignment),
                run.own_routes(x.assignment, x.routes),
                run.own_staffing(x.staffing),
                run.own_shares(x.shares),
            )
            for x in starts
        ]
        own = self._limits_of(run, limits)
        return folded_plan(
            run, LoadPlanner(run).exact(objective, own, clock, begun, progress, least_gain)
        )

    def _choose(self, limits: Limits, clock: Clock, begun: list[NamedPlan]) -> VariantChoice:
        in_force = begun[0].variants if begun else None
        if not (self._headroom and in_force):
            return self._slowed(self._headroom)._search(limits, clock, begun)
        ladder, wary = self.ladder(limits), self._slowed(self._headroom)
        kept = wary._try(ladder.picks_of(in_force), limits, clock, begun)
        if kept.served.all() and not any(ladder.steps_down(kept.picks)):
            return kept
        bolder = self._slowed(_HEADROOMS_TO_STEP_UP * self._headroom)
        found = bolder._search(limits, clock, begun)
        found = found._replace(served=wary._climb(ladder, limits, found).served | found.served)
        return min(kept, found, key=lambda each: self._rank(ladder, each))

    def _search(self, limits: Limits, clock: Clock, begun: list[NamedPlan]) -> VariantChoice:
        """The first stage that serves all is found by halving, and the climb starts from there."""
        ladder = self.ladder(limits)
        stages = ladder.stages()
        tried, low, high, at = [], 0, len(stages), 0
        while low < high:
            tried.append(self._try(stages[at], limits, clock, begun))
            low, high = (low, at) if tried[-1].served.all() else (at + 1, high)
            at = (low + high) // 2
        # Where no stage serves all, the one that is freshest leaves the most room to climb.
        best = min(
            reversed(tried), key=lambda each: self._rank(ladder, each)[: 1 + each.served.all()]
        )
        if not (best.plan.assignment and any(ladder.steps_down(best.picks))):
            return best
        climb = self._climb(ladder, limits, best).run(clock.part(_SHARE_FOR_THE_CLIMB))
        if climb.picks == best.picks:
            return best
        reached = VariantChoice(climb.picks, self._named(ladder, climb), climb.served)
        return min(best, reached, key=lambda each: self._rank(ladder, each))

    def _try(
        self, picks: Picks, limits: Limits, clock: Clock, begun: list[NamedPlan]
    ) -> VariantChoice:
        """Any plan that serves all will do, so the search ends with the first."""
        clock, values = clock.part(_SHARE_A_TRY), [math.inf]
        tight = replace(limits, served=SERVED)
        clock = clock.until(lambda: values[-1] < math.inf)
        result = self.with_picks(
            picks, "time", tight, clock, begun, lambda x: values.append(x.value)
        )
        choice = VariantChoice(picks, NamedPlan.of(result), np.ones(len(limits.deadline), bool))
        if result.feasible:
            return choice
        start = self._climb(self.ladder(limits), limits, choice)
        return choice._replace(served=start.served & start.fits)

    def _rank(self, ladder: Ladder, choice: VariantChoice) -> tuple[tuple[int, ...], ...]:
        """Who is not served, and then who has stepped down; each by priority."""
        rank = self._scorer.tables.rank[self._scorer.tables.task]
        unserved = np.bincount(rank, ~choice.served).astype(int)
        return tuple(unserved.tolist()), ladder.steps_down(choice.picks)

    def _climb(self, ladder: Ladder, limits: Limits, start: VariantChoice) -> Climb:
        tables, routes = self._scorer.tables, start.plan.routes or {}
        plan: Ints = np.tile(tables.robots, (len(tables.names), 1))
        for run, column in np.argwhere(ladder.needed(start.picks)).tolist():
            robot = tables.columns[column].robot
            host = routes[robot][tables.algorithms[run].family]
            plan[run, column] = tables.machine_index[machine_of(host, robot)]
        return Climb(self._scorer, ladder, limits, start.picks, plan)

    def _named(self, ladder: Ladder, climb: Climb) -> NamedPlan:
        tables, routes = self._scorer.tables, dict[str, dict[str, str]]()
        for run, column in np.argwhere(ladder.needed(climb.picks)).tolist():
            algorithm, robot = tables.algorithms[run], tables.columns[column].robot
            host = tables.machines[climb.plan[run, column]].name
            is_own = host == robot and algorithm.allows_requester
            routes.setdefault(robot, {})[algorithm.family] = REQUESTER if is_own else host
        usual = {name: host for route in routes.values() for name, host in route.items()}
        return NamedPlan(usual, routes, variants=ladder.named(climb.picks))

    def _limits_of(self, run: UnfoldedProblem, limits: Limits) -> Limits:
        rows = [self._scorer.tables.position[name] for name in run.order]
        return replace(limits, hosts=limits.hosts[rows])

    def _slowed(self, share: float) -> VariantPlanner:
        def slow(algorithm: Algorithm) -> Algorithm:
            times: dict[str, Any] = {
                key: {
                    label: min((1 + share) * x, MAX_FIGURE)
                    for label, x in getattr(algorithm, key).items()
                }
                for key in TIMES_BY_LABEL
            }
            return replace(algorithm, **times)

        return VariantPlanner(with_runnables(self.problem, slow)) if share else self
