"""The paper's branch and bound: place one algorithm at a time, and bound by those placed."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping

from roboalloc_ros.model.evaluation import check_host, evaluate, reference_scale
from roboalloc_ros.model.objectives import by_reference_rank
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.timing import Request
from roboalloc_ros.solver.result import Progress, Result


def solve(
    problem: Problem,
    *,
    objective: str | None = None,
    method: str = "exact",
    time_limit: float | None = None,
    start: Mapping[str, str] | None = None,
    pins: Mapping[str, str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    began, goal = time.monotonic(), objective or problem.objective
    problem.check_plannable()
    hosts = {name: by_reference_rank(problem, problem.hosts_for(name)) for name in problem.order}
    for name, host in (pins or {}).items():
        check_host(problem, name, host)
        hosts[name] = [host]
    given = start or problem.plan or {}
    first = {n: given[n] if given.get(n) in hosts[n] else hosts[n][0] for n in hosts}
    best, scale = evaluate(problem, first, objective=goal), reference_scale(problem)
    stack: list[dict[str, str]] = [{}]
    while stack and not (should_stop and should_stop()):
        if time_limit is not None and time.monotonic() - began > time_limit:
            break
        plan = stack.pop()
        if len(plan) == len(hosts):
            found = evaluate(problem, plan, objective=goal)
            if found.feasible and (not best.feasible or found.value < best.value):
                best = found
            continue
        runs = (Request(problem, plan, r, list(plan), False).runs.values() for r in problem.robots)
        least = math.hypot(*(max((run.finish for run in each), default=0) for each in runs))
        bound = {"time": least, "memory": 0, "balanced": scale.distance(least, 0)}[goal]
        if not best.feasible or bound < best.value:
            name = problem.order[len(plan)]
            stack += [{**plan, name: host} for host in reversed(hosts[name])]
    seconds = time.monotonic() - began
    if not best.feasible:
        status = "unknown" if stack else "infeasible"
        return Result(status, goal, solve_seconds=seconds, reason=best.violations[0])
    proven = not stack and not any(machine.slots for machine in problem.machines.values())
    return Result(
        "optimal" if proven else "feasible",
        goal,
        method,
        best.value,
        best.value * proven,
        seconds,
        0,
        best.time,
        best.memory,
        best.assignment,
        best.order,
        best.response_times,
        best.machine_memory,
    )
