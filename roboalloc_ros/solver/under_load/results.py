"""A search's plan as a Result."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from roboalloc_ros.model.arrays import NEVER
from roboalloc_ros.model.costs.limits import breaches
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.queueing.evaluation import evaluation_under_load
from roboalloc_ros.model.queueing.gpus import gpu_breaches
from roboalloc_ros.model.queueing.loads import bottleneck_of
from roboalloc_ros.model.queueing.scoring import Scores
from roboalloc_ros.solver.core.result import FEASIBLE, INFEASIBLE, OPTIMAL, UNKNOWN, Result
from roboalloc_ros.solver.planner import some_breaches
from roboalloc_ros.solver.under_load.standing import EQUAL_WITHIN, Candidate, Judge


def search_result(
    judge: Judge, found: Candidate, bound: float, before: Mapping[str, str]
) -> Result:
    """Where two hosts serve as many robots, the one in `before` stays the general one."""
    scores, plan = _scored(judge, found, before)
    result = Result(FEASIBLE, judge.objective, bound=bound, nodes=judge.scored, **_fields(plan))
    if found.keeps_limits:
        is_proven = bound >= plan.value * (1 - 10 * EQUAL_WITHIN)
        return replace(result, status=OPTIMAL, bound=plan.value) if is_proven else result
    status, verdict = INFEASIBLE, "no plan keeps the limits"
    if bound < math.inf:
        status, verdict = (
            UNKNOWN,
            "no plan was found that keeps the limits, though there may be one",
        )
    reason = f"{verdict}. In the closest, {some_breaches(_breaches(judge, scores, plan))}"
    if plan.loads and plan.loads[0].is_full:
        reason += f". {bottleneck_of(plan.loads).rstrip('.')}"
    return replace(result, status=status, reason=reason)


def baseline_result(judge: Judge, found: Candidate, bound: float, method: str) -> Result:
    _, plan = _scored(judge, found, {})
    status, reason = FEASIBLE if plan.feasible else INFEASIBLE, some_breaches(plan.violations)
    return Result(status, judge.objective, method, bound=bound, reason=reason, **_fields(plan))


def _scored(judge: Judge, found: Candidate, before: Mapping[str, str]) -> tuple[Scores, Evaluation]:
    tables, scores = judge.tables, judge.final_scores(found)
    usual, hosts = {}, np.array([*tables.problem.machines, REQUESTER])
    for name, allowed in zip(tables.names, judge.limits.hosts, strict=True):
        choice = hosts[allowed].tolist()
        if len(choice) == 1 or before.get(name) in choice:
            usual[name] = choice[0] if len(choice) == 1 else before[name]
    order = tuple(tables.names[run] for run in judge.order)
    return scores, evaluation_under_load(tables.problem, scores, order, judge.objective, usual)


def _breaches(judge: Judge, scores: Scores, plan: Evaluation) -> list[str]:
    """Of the limits that were searched under, which need not be the file's."""
    problem, limits = judge.tables.problem, judge.limits
    memory = (limits.memory - judge.scorer.memory.background).tolist()
    machines = {
        name: replace(machine, memory=most)
        for (name, machine), most in zip(problem.machines.items(), memory, strict=True)
    }
    due = {
        each.key: deadline
        for each, deadline in zip(judge.tables.columns, limits.deadline.tolist(), strict=True)
        if deadline < NEVER
    }
    tasks = {
        task: {robot: replace(x, deadline=due.get((task, robot))) for robot, x in robots.items()}
        for task, robots in plan.tasks.items()
    }
    loads = dict(zip(machines, scores.slot_load[0].tolist(), strict=True))
    found = breaches(replace(problem, machines=machines), tasks, plan.machine_memory, loads)
    return [*found, *gpu_breaches(judge.tables, scores.workers)]


def _fields(plan: Evaluation) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(plan))
    return {name: getattr(plan, name) for name in names if name not in ("violations", "objective")}
