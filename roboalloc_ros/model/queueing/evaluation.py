"""One plan's figures under load, in names."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.costs.limits import breaches
from roboalloc_ros.model.costs.objectives import Scale, reference_plan, value_of
from roboalloc_ros.model.costs.percentile import (
    Scatter,
    kinds_of_robots,
    percentile_of_mix,
    scatter_of_runs,
)
from roboalloc_ros.model.costs.staleness import least_lag
from roboalloc_ros.model.costs.task_figures import (
    TaskService,
    by_task,
    served_alone,
    slowest_times,
    urgent_figures,
    urgent_rates,
)
from roboalloc_ros.model.costs.usage import fullest_robot
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.parts import REQUESTER, Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import naming
from roboalloc_ros.model.queueing.gpus import gpu_breaches
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.scoring import Scores, scorer_of
from roboalloc_ros.model.queueing.staffing import Hosting
from roboalloc_ros.model.routes import Routes, Staffing, commonest_hosts, routes_of
from roboalloc_ros.model.variants import UnfoldedProblem, best_with_a_host, with_variants


def scores_of(
    problem: Problem,
    routes: Routes,
    order: Sequence[str],
    staffing: Staffing | None,
    shares: Shares | None = None,
) -> Scores:
    """`routes` must have the first route of each task in `shares`, as `with_first_shares` does."""
    scorer = scorer_of(problem)
    tables = scorer.tables
    fixed = naming.staffing_array(tables, staffing or {})
    positions = [tables.position[name] for name in order]
    plan, dealing = naming.plan_array(tables, routes), naming.dealing_of(tables, shares or {})
    return scorer.score(plan[None], positions, fixed=fixed, dealing=dealing)


def scale_under_load(problem: Problem) -> Scale:
    """T0 and M0, for one request at a time.

    Under load the reference plan is often hopeless, and beside its T any other would look small.
    """
    source = problem.source if isinstance(problem, UnfoldedProblem) else problem
    if source and source.has_variants:
        # One scale for all choices of variants, so that their plans can be compared.
        return scale_under_load(with_variants(source, best_with_a_host(source)))
    if "scale" not in problem.memo:
        scorer = scorer_of(problem)
        tables = scorer.tables
        plan = naming.plan_array(tables, routes_of(problem, reference_plan(problem)))
        requests = Requests(tables, plan[None], None)
        costs = requests.alone + least_lag(tables.asked) * problem.counts_staleness
        time = fleet_time_of(problem).of(costs) if requests.is_answered.all() else math.inf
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
    served = _served(problem, scores, routes)
    for asked, got in zip(tables.columns, served, strict=True):
        routes[asked.robot].update(got.shares[0].route if got.shares else {})
    tasks = by_task(problem, routes, served)
    limited = (scores.memory[0] - scorer.memory.background).tolist()
    used = dict(zip(problem.machines, limited, strict=True))
    slot_load = dict(zip(problem.machines, scores.slot_load[0].tolist(), strict=True))
    time, memory = fleet_time_of(problem).of(scores.costs[0]), fullest_robot(problem, used)
    plan = Evaluation(
        commonest_hosts(routes, usual | scorer.memory.idle_hosts),
        order,
        objective,
        value_of(objective, time, memory, lambda: scale_under_load(problem)),
        time,
        memory,
        slowest_times(problem, tasks),
        used,
        (*breaches(problem, tasks, used, slot_load), *gpu_breaches(tables, scores.workers)),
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


def _served(problem: Problem, scores: Scores, routes: Routes) -> list[TaskService]:
    if not problem.is_under_load:
        return served_alone(problem, routes, scores.times[0].tolist())
    shares = naming.named_shares(scores, routes)
    figures = scores.demand, scores.rates, scores.times, scores.in_flight, scores.staleness
    rows = zip(*(each[0].tolist() for each in figures), _percentiles(scores), strict=True)
    return [
        TaskService(demand, rate, time, round(in_flight), staleness, p95, shares.get(column, ()))
        for column, (demand, rate, time, in_flight, staleness, p95) in enumerate(rows)
    ]


def _percentiles(scores: Scores) -> list[float]:
    settled, requests = scores.equilibrium, scores.equilibrium.requests
    # A backlog stands, and so does not vary.
    standing = settled.contention.backlogs_met() if settled.contention else 0.0
    waits = np.maximum(settled.times - requests.alone - standing, 0.0)
    parts: list[list[tuple[float, float, Scatter]]] = [[] for _ in range(requests.tasks)]
    for column, (owner, scatter) in enumerate(
        zip(requests.owner.tolist(), _scatters(requests), strict=True)
    ):
        time = float(settled.times[column])
        wait = float(waits[column])
        scatter = scatter.plus(Scatter.of_gamma(wait, min(wait, requests.alone[column]) ** 2))
        parts[owner].append((float(settled.share[column]), time, scatter))
    answered = np.isfinite(scores.times[0])
    return [percentile_of_mix(x) if ok else math.inf for x, ok in zip(parts, answered, strict=True)]


def _scatters(requests: Requests) -> Iterator[Scatter]:
    """Of each column's runs."""
    tables, problem = requests.tables, requests.tables.problem
    hosts, kinds, known = (*problem.machines, REQUESTER), kinds_of_robots(problem), {}
    routes = np.where(requests.hosts == requests.own, len(problem.machines), requests.hosts).T
    for owner, numbers in zip(requests.owner.tolist(), routes, strict=True):
        asked = tables.columns[owner]
        if (key := (asked.needed, numbers.tobytes(), kinds[asked.robot])) not in known:
            route = {name: hosts[numbers[tables.position[name]]] for name in asked.needed}
            known[key] = scatter_of_runs(problem, route, asked.robot)
        yield known[key]
