"""One plan's figures under load, in names."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.costs.limits import breaches
from roboalloc_ros.model.costs.objectives import Scale, reference_plan, value_of
from roboalloc_ros.model.costs.task_figures import (
    Served,
    by_task,
    served_alone,
    slowest_times,
    urgent_figures,
    urgent_rates,
)
from roboalloc_ros.model.costs.usage import fullest_robot
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import naming
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.scoring import Scores, scorer_of
from roboalloc_ros.model.queueing.staffing import Hosting
from roboalloc_ros.model.routes import Routes, Staffing, commonest_hosts, routes_of


def scores_of(
    problem: Problem, routes: Routes, order: Sequence[str], staffing: Staffing | None
) -> Scores:
    scorer = scorer_of(problem)
    tables = scorer.tables
    fixed = naming.staffing_array(tables, staffing or {})
    positions = [tables.position[name] for name in order]
    return scorer.score(naming.plan_array(tables, routes)[None], positions, fixed=fixed)


def scale_under_load(problem: Problem) -> Scale:
    """T0 and M0, for one request at a time.

    Under load the reference plan is often hopeless, and beside its T any other would look small.
    """
    if "scale" not in problem.memo:
        scorer = scorer_of(problem)
        tables = scorer.tables
        plan = naming.plan_array(tables, routes_of(problem, reference_plan(problem)))
        requests = Requests(tables, plan[None], None)
        time = fleet_time_of(problem).of(requests.alone) if requests.is_answered.all() else math.inf
        uncrowded = np.zeros((1, len(tables.machines)), bool)
        memory = scorer.memory.usage(Hosting(requests).least_workers() + scorer.unneeded, uncrowded)
        problem.memo["scale"] = Scale.of_reference(time, float(memory[0, tables.fleet].max()))
    scale: Scale = problem.memo["scale"]
    return scale


def evaluation_under_load(
    problem: Problem,
    scores: Scores,
    order: tuple[str, ...],
    objective: str,
    usual: Mapping[str, str] | None = None,
) -> Evaluation:
    """`scores` holds one plan. `usual` settles which host is an algorithm's general one."""
    scorer = scorer_of(problem)
    tables = scorer.tables
    routes = naming.named_routes(tables, scores.plans[0], usual)
    usual = {name: (usual or {}).get(name, "") for name in problem.algorithms}
    tasks = by_task(problem, routes, _served(problem, scores))
    limited = (scores.memory[0] - scorer.memory.background).tolist()
    used = dict(zip(problem.machines, limited, strict=True))
    slot_load = dict(zip(problem.machines, scores.slot_load[0].tolist(), strict=True))
    time, memory = fleet_time_of(problem).of(scores.times[0]), fullest_robot(problem, used)
    plan = Evaluation(
        commonest_hosts(routes, usual | scorer.memory.idle_hosts),
        order,
        objective,
        value_of(objective, time, memory, lambda: scale_under_load(problem)),
        time,
        memory,
        slowest_times(problem, tasks),
        used,
        tuple(breaches(problem, tasks, used, slot_load)),
        routes,
        urgent_rates(problem, tasks),
        tasks=tasks,
    )
    if not problem.is_under_load:
        return plan
    return replace(
        plan,
        in_flight={robot: x.in_flight for robot, x in urgent_figures(problem, tasks).items()},
        staffing=naming.named_staffing(tables, scores.workers[0]),
        loads=naming.named_loads(scores),
    )


def _served(problem: Problem, scores: Scores) -> list[Served]:
    settled, times = scores.equilibrium, scores.times[0].tolist()
    if not problem.is_under_load:
        return served_alone(problem, times)
    in_flight = map(int, settled.in_flight)
    return list(zip(settled.demand.tolist(), settled.rates.tolist(), times, in_flight, strict=True))
