"""Plans from the solver for one request at a time, as starts and as baselines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Ints
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.tasks import sets_own_pace
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.instance import Limits
from roboalloc_ros.solver.core.ranking import Ranking
from roboalloc_ros.solver.planner import Planner
from roboalloc_ros.solver.search import Search


class Allowance(NamedTuple):
    """The share of the time, and the effort, that the search for one request at a time gets."""

    share: float
    effort: float


_WHEN_STREAMING, _WHEN_IDLE = Allowance(0.08, 2_000), Allowance(0.3, 40_000)
_WHEN_EXACT = Allowance(0.8, math.inf)


class PaperPlan(NamedTuple):
    """`hosts` is None if no plan was found. `bound` holds under load too."""

    hosts: Ints | None
    order: Sequence[int]
    bound: float = 0.0


class PaperPlans:
    """That solver is good at tight memory and orders, and exact for a lone robot with no rate."""

    def __init__(self, tables: FleetTables) -> None:
        self._tables = tables
        self._planner: Planner | None = None
        self._usual_order = range(len(tables.names))

    def best(self, objective: str, limits: Limits, clock: Clock) -> PaperPlan:
        allowance = _WHEN_STREAMING if self._tables.rate.any() else _WHEN_IDLE
        allowance = _WHEN_EXACT if self._models_agree() else allowance
        families = [each.family for each in self._tables.algorithms]
        if len(set(families)) < len(families):
            # That solver would have every request wait for each variant.
            return PaperPlan(None, self._usual_order)
        with suppress(OutOfTimeError):
            clock = clock.share(allowance.share)
            clock.check()
            planner, limits = self._prepared(limits)
            ranking = Ranking(planner.instance, planner.usage_model, limits, objective)
            search = Search(ranking, clock, effort=allowance.effort).run()
            bound = search.bound if self._models_agree() else 0.0
            if ranking.best:
                return PaperPlan(ranking.best.hosts, list(ranking.best.order), bound)
            return PaperPlan(None, self._usual_order, bound)
        return PaperPlan(None, self._usual_order)

    def baseline(self, method: str, limits: Limits, clock: Clock) -> tuple[Ints, Sequence[int]]:
        planner, limits = self._prepared(limits)
        hosts, order = planner.baseline_plan(method, limits, clock)
        return hosts, order or self._usual_order

    def _models_agree(self) -> bool:
        tables = self._tables
        is_plain = (
            (tables.workers == 1).all() and tables.needed.all() and not tables.computing.any()
        )
        is_plain = is_plain and not (tables.payloads.has_coding or tables.problem.radios)
        is_plain = is_plain and not tables.gpu_memory.any()
        is_lone = len(tables.robots) == len(tables.tasks) == 1
        return is_lone and not tables.rate.any() and bool(is_plain)

    def _prepared(self, limits: Limits) -> tuple[Planner, Limits]:
        """There, `requester` needs a runtime on every robot, and a robot has one task."""
        problem = self._tables.problem
        planner = self._planner = self._planner or Planner(_as_one_task(problem))
        if problem.has_several_tasks:
            limits = replace(limits, deadline=np.full(len(problem.robots), NEVER))
        allowed = planner.instance.allowed
        hosts = limits.hosts & allowed
        return planner, replace(limits, hosts=np.where(hosts.any(1)[:, None], hosts, allowed))


def _as_one_task(problem: Problem) -> Problem:
    """One request that runs all algorithms. It cannot have the rates or deadlines of several."""
    if not problem.has_several_tasks:
        return problem
    machines = {
        name: replace(machine, rate=None, in_flight=None, deadline=None)
        for name, machine in problem.machines.items()
    }
    algorithms = {
        name: replace(each, node=None, subscribe=None) if sets_own_pace([each]) else each
        for name, each in problem.algorithms.items()
    }
    return replace(problem, algorithms=algorithms, machines=machines, tasks={}, shares=None)
