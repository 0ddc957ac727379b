"""One problem with `queueing`, ready to be solved under several objectives, limits or methods."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.limits import breaches
from roboalloc_ros.model.objectives import Scale
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import naming
from roboalloc_ros.model.queueing.evaluation import evaluation_under_load, scale_under_load
from roboalloc_ros.model.queueing.loads import bottleneck_of
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.model.routes import routes_of
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.instance import Limits
from roboalloc_ros.solver.core.ranking import Ranking
from roboalloc_ros.solver.core.result import (
    FEASIBLE,
    INFEASIBLE,
    OPTIMAL,
    UNKNOWN,
    NamedPlan,
    Progress,
    Result,
)
from roboalloc_ros.solver.planner import Planner, some_breaches
from roboalloc_ros.solver.search import Search
from roboalloc_ros.solver.under_load import simple_plans
from roboalloc_ros.solver.under_load.campaign import Campaign, Start
from roboalloc_ros.solver.under_load.choices import Choices, limits_under_load
from roboalloc_ros.solver.under_load.standing import VALUE, Candidate, Judge
from roboalloc_ros.solver.under_load.staying import with_fewest_moves

LOAD_BASELINES = ("best-host", "round-robin")
_SEED_EFFORT = 2_000
_WORTH_A_NOTE = 0.95


class LoadPlanner:
    """Has the methods of `Planner`. Making one raises OutOfTimeError as that does."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        problem.check_plannable()
        self.problem = problem
        self._scorer = scorer_of(problem, clock.check)
        self._tables = self._scorer.tables
        self._one_host = np.array([each.has_one_host for each in self._tables.algorithms])
        self._paper: Planner | None = None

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
        choices = Choices(self._scorer, limits, self._one_host)
        named = [start for start in starts if start.assignment]
        begun = [self._start(choices, start) for start in named]
        seeds, order, bound = self._paper_plan(objective, limits, choices, clock)
        assumed = self._one_host & [each.state is None for each in self._tables.algorithms]
        assumed &= choices.shared.sum(1) > 1
        share = 1 - 0.1 * bool(begun) - 0.2 * bool(assumed.any())
        judge = Judge(self._scorer, limits, objective, order, clock.part(share))
        campaign = Campaign(judge, choices, progress)
        campaign.bound = bound
        campaign.run([*begun, *seeds])
        assert judge.best
        found, judge.clock = judge.best, clock.part(0.4 if assumed.any() else 1)
        if begun:
            found = with_fewest_moves(judge, choices, found, begun[0], least_gain)
        result = self._result(judge, found, campaign.bound, named[0] if named else None)
        if result.feasible and assumed.any():
            result = replace(
                result, notes=tuple(self._one_host_notes(judge, found, assumed, clock))
            )
        return replace(result, solve_seconds=clock.seconds)

    def baseline(self, method: str, objective: str, limits: Limits, clock: Clock) -> Result:
        """The method's plan, scored under load."""
        choices = Choices(self._scorer, limits, self._one_host)
        plans, order = self._baseline_plans(method, objective, limits, choices, clock)
        judge = Judge(self._scorer, limits, objective, order, clock)
        judge.offer(plans)
        assert judge.best
        bound = min(Campaign(judge, choices).find_bound(), judge.value)
        plan = self._evaluation(judge, judge.best, None)
        status, reason = FEASIBLE if plan.feasible else INFEASIBLE, some_breaches(plan.violations)
        result = Result(status, objective, method, bound=bound, reason=reason, **_fields(plan))
        return replace(result, solve_seconds=clock.seconds)

    def _baseline_plans(
        self, method: str, objective: str, limits: Limits, choices: Choices, clock: Clock
    ) -> tuple[Ints, Sequence[int]]:
        usual = range(len(self._tables.names))
        if method == "best-host":
            return simple_plans.single_hosts(choices), usual
        if method == "round-robin":
            return simple_plans.round_robin(choices)[None], usual
        if method in ("all-local", "all-cloud"):
            is_local = method == "all-local"
            return (simple_plans.all_local(choices) if is_local else choices.fallback)[None], usual
        planner = self._paper_planner(clock)
        hosts, order = planner.baseline_plan(method, self._for_paper(planner, limits), clock)
        return choices.everywhere(hosts)[None], order or usual

    def _start(self, choices: Choices, start: NamedPlan) -> Start:
        routes = routes_of(self.problem, start.assignment, start.routes)
        workers = naming.staffing_array(self._tables, start.staffing) if start.staffing else None
        return Start(*choices.given(routes), workers)

    def _paper_planner(self, clock: Clock) -> Planner:
        self._paper = self._paper or Planner(self.problem, clock)
        return self._paper

    def _for_paper(self, planner: Planner, limits: Limits) -> Limits:
        hosts, allowed = limits.hosts & planner.instance.allowed, planner.instance.allowed
        return replace(limits, hosts=np.where(hosts.any(1)[:, None], hosts, allowed))

    def _paper_plan(
        self, objective: str, limits: Limits, choices: Choices, clock: Clock
    ) -> tuple[list[Start], Sequence[int], float]:
        """The best plan for one request at a time, its order, and its bound if that holds here.

        That search is good at tight memory, and it is exact for a lone robot with no rate.
        """
        tables = self._tables
        is_plain = (
            (tables.workers == 1).all() and tables.needed.all() and not tables.computing.any()
        )
        is_same = len(tables.robots) == 1 and not tables.rate.any() and bool(is_plain)
        share = 0.8 if is_same else 0.08 if tables.rate.any() else 0.3
        with suppress(OutOfTimeError):
            part = clock.share(share)
            planner = self._paper_planner(part)
            for_paper = self._for_paper(planner, limits)
            ranking = Ranking(planner.instance, planner.usage_model, for_paper, objective)
            effort = math.inf if is_same else _SEED_EFFORT * (1 if tables.rate.any() else 20)
            bound = Search(ranking, part, effort=effort).run().bound
            seeds, order = [], list(range(len(tables.names)))
            if ranking.best:
                plan = choices.everywhere(ranking.best.hosts)
                seeds, order = [Start(plan, np.ones_like(choices.own))], list(ranking.best.order)
            return seeds, order, bound if is_same else 0.0
        return [], range(len(tables.names)), 0.0

    def _evaluation(self, judge: Judge, found: Candidate, start: NamedPlan | None) -> Evaluation:
        scores = self._scorer.score(found.plan[None], judge.order, fixed=found.workers)
        order = tuple(self._tables.names[run] for run in judge.order)
        usual, hosts = {}, np.array([*self.problem.machines, REQUESTER])
        for name, allowed in zip(self._tables.names, judge.limits.hosts, strict=True):
            before = start.assignment.get(name) if start else None
            if allowed.sum() == 1 or before in hosts[allowed]:
                usual[name] = str(hosts[allowed][0] if allowed.sum() == 1 else before)
        return evaluation_under_load(self.problem, scores, order, judge.objective, usual)

    def _result(
        self, judge: Judge, found: Candidate, bound: float, start: NamedPlan | None
    ) -> Result:
        plan = self._evaluation(judge, found, start)
        result = Result(FEASIBLE, judge.objective, bound=bound, nodes=judge.scored, **_fields(plan))
        if found.keeps_limits:
            is_proven = bound >= found.key[VALUE] * (1 - 1e-8)
            return replace(result, status=OPTIMAL, bound=plan.value) if is_proven else result
        verdict = "no plan keeps the limits"
        if bound < math.inf:
            verdict = "no plan was found that keeps the limits, though there may be one"
        reason = f"{verdict}. In the closest, {some_breaches(self._breaches(judge, found, plan))}"
        if plan.loads and plan.loads[0].is_full:
            reason += f". {bottleneck_of(plan.loads).rstrip('.')}"
        return replace(result, status=UNKNOWN if bound < math.inf else INFEASIBLE, reason=reason)

    def _breaches(self, judge: Judge, found: Candidate, plan: Evaluation) -> list[str]:
        """Those of the limits that were searched under, which need not be the file's."""
        tables, limits = self._tables, judge.limits
        memory = (limits.memory - self._scorer.memory.background).tolist()
        deadlines = dict(zip(self.problem.robots, limits.deadline.tolist(), strict=True))
        machines = {
            m.name: replace(
                m,
                memory=most,
                deadline=deadlines[m.name] if deadlines.get(m.name, 1e99) < 1e18 else None,
            )
            for m, most in zip(tables.machines, memory, strict=True)
        }
        scores = self._scorer.score(found.plan[None], judge.order, fixed=found.workers)
        loads = dict(zip(machines, scores.slot_load[0].tolist(), strict=True))
        limited = replace(self.problem, machines=machines)
        return list(breaches(limited, plan.response_times, plan.machine_memory, loads))

    def _one_host_notes(
        self, judge: Judge, found: Candidate, assumed: Flags, clock: Clock
    ) -> Iterator[str]:
        """What it costs that code which may keep state is held to one host."""
        choices = Choices(self._scorer, judge.limits, self._one_host & ~assumed)
        freed = Judge(self._scorer, judge.limits, judge.objective, judge.order, clock.share(1))
        Campaign(freed, choices).run([Start(found.plan, np.ones_like(choices.own))])
        assert freed.best
        now, then = (math.hypot(*each.times) for each in (found, freed.best))
        needed = self._tables.needed
        spread = [r for r in np.flatnonzero(assumed) if len(set(freed.best.plan[r, needed[r]])) > 1]
        if spread and then < _WORTH_A_NOTE * now:
            names = " and ".join(self._tables.names[run] for run in spread)
            yield (
                f"all robots share one host for {names}, whose code may keep state. If any copy "
                f"can serve any request, add 'state: none': T would fall from "
                f"{format_seconds(now)} to {format_seconds(then)}"
            )


def _fields(plan: Evaluation) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(plan))
    return {name: getattr(plan, name) for name in names if name not in ("violations", "objective")}
