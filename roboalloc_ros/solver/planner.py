"""One problem, ready to be solved under several objectives, limits or methods."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Ints
from roboalloc_ros.model.costs.limits import breaches
from roboalloc_ros.model.costs.objectives import Scale
from roboalloc_ros.model.costs.task_figures import one_task_alone, urgent_rates
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import routes_of
from roboalloc_ros.solver.conflicts import Conflicts
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.instance import Instance, Limits
from roboalloc_ros.solver.core.ranking import Plan, Ranking, norm
from roboalloc_ros.solver.core.result import (
    FEASIBLE,
    INFEASIBLE,
    OPTIMAL,
    UNKNOWN,
    NamedPlan,
    Progress,
    Result,
)
from roboalloc_ros.solver.core.usage import UsageModel
from roboalloc_ros.solver.heuristics.heft import heft
from roboalloc_ros.solver.search import Search

NO_TIME = "the search stopped before it found a plan, and there may be one; give it more time"
_MOST_BREACHES_NAMED = 3


class Planner:
    """Solves one problem, as often as asked, and turns each search into a Result."""

    def __init__(self, problem: Problem) -> None:
        problem.check_plannable()
        self.problem = problem
        self.instance = Instance(problem)
        self.usage_model = UsageModel(self.instance)

    def limits(self, pins: Mapping[str, str] | None = None) -> Limits:
        return self.instance.limits(pins)

    def scale(self) -> Scale:
        return Ranking(self.instance, self.usage_model, self.limits(), "balanced").scale

    def repaired(self, plan: Mapping[str, str], limits: Limits) -> Ints:
        """`plan`, with the reference plan's choice where it has no host that is still allowed."""
        instance = self.instance
        hosts = instance.first_hosts(limits.hosts, instance.reference_rank)
        for algorithm, name in enumerate(instance.names):
            host = instance.host_index.get(plan.get(name, ""))
            if host is not None and limits.hosts[algorithm, host]:
                hosts[algorithm] = host
        return hosts

    def exact(
        self,
        objective: str,
        limits: Limits,
        clock: Clock,
        starts: Iterable[NamedPlan] = (),
        progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        ranking = Ranking(self.instance, self.usage_model, limits, objective)
        search = Search(ranking, clock, progress)
        search.run(self.repaired(start.assignment, limits) for start in starts if start.assignment)
        result = self.outcome(search)
        if result.status == INFEASIBLE:
            reason = Conflicts(self.instance, self.usage_model, limits, clock).reason()
            return replace(result, reason=reason, solve_seconds=clock.seconds)
        return replace(result, solve_seconds=clock.seconds)

    def outcome(self, search: Search) -> Result:
        ranking = search.ranking
        result = Result(UNKNOWN, ranking.objective, bound=search.bound, nodes=search.nodes)
        if ranking.best:
            status = OPTIMAL if search.proven else FEASIBLE
            return self._with_plan(replace(result, status=status), ranking.best)
        if search.proven:
            return replace(result, status=INFEASIBLE)
        return replace(result, reason=NO_TIME)

    def baseline(self, method: str, objective: str, limits: Limits, clock: Clock) -> Result:
        """The method's plan, scored by the whole model."""
        result = Result(UNKNOWN, objective, method, reason=NO_TIME)
        try:
            hosts, order = self.baseline_plan(method, limits, clock)
        except OutOfTimeError:
            return replace(result, solve_seconds=clock.seconds)
        ranking = Ranking(self.instance, self.usage_model, limits, objective)
        bound = Search(ranking, clock).root_bound()
        usage = self.usage_model.usage(hosts, ranking.watched)
        plan = ranking.score(hosts, usage, [order] if order else None)
        result = replace(result, status=FEASIBLE, reason="", bound=min(bound, plan.key[0]))
        result = self._with_plan(result, plan)
        problem = self.instance.problem
        loads = dict(zip(problem.machines, usage.load.tolist(), strict=True))
        if broken := list(breaches(problem, result.tasks, result.machine_memory, loads)):
            result = replace(result, status=INFEASIBLE, reason=some_breaches(broken), bound=bound)
        return replace(result, solve_seconds=clock.seconds)

    def baseline_plan(
        self, method: str, limits: Limits, clock: Clock
    ) -> tuple[Ints, Sequence[int] | None]:
        instance = self.instance
        if method == "heft":
            return heft(instance, limits.hosts, clock)
        if method == "li":
            blind = copy.copy(instance)
            blind.counts_return = False
            free = replace(instance.no_limits(), hosts=limits.hosts)
            ranking = Ranking(blind, self.usage_model, free, "time alone")
            Search(ranking, clock).run()
            best = ranking.best
            if best:
                return best.hosts, best.order
        rank = instance.local_rank if method == "all-local" else instance.reference_rank
        return instance.first_hosts(limits.hosts, rank), None

    def _with_plan(self, result: Result, plan: Plan) -> Result:
        instance = self.instance
        memory = self.usage_model.usage(plan.hosts, np.ones_like(instance.is_robot)).memory
        times = np.where(plan.times < NEVER, plan.times, math.inf)
        problem, assignment = instance.problem, instance.assignment(plan.hosts)
        response_times = dict(zip(problem.robots, times.tolist(), strict=True))
        routes = routes_of(problem, assignment)
        tasks = one_task_alone(problem, routes, response_times)
        limited = (memory - instance.background).tolist()
        return replace(
            result,
            value=plan.key[0],
            time=norm(plan.times),
            memory=float(memory[instance.robots].max()),
            assignment=assignment,
            order=tuple(instance.names[algorithm] for algorithm in plan.order),
            response_times=response_times,
            machine_memory=dict(zip(problem.machines, limited, strict=True)),
            routes=routes,
            rates=urgent_rates(problem, tasks),
            tasks=tasks,
        )


def some_breaches(broken: Sequence[str]) -> str:
    named = list(broken[:_MOST_BREACHES_NAMED])
    if more := len(broken) - len(named):
        named.append(f"and {more} more")
    return "; ".join(named)
