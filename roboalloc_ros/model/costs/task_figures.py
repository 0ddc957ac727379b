"""A plan's figures by task, and what they come to for a whole robot."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.costs.percentile import kinds_of_robots, scatter_of_runs
from roboalloc_ros.model.costs.staleness import window_lag
from roboalloc_ros.model.figures import ByTask, TaskFigures
from roboalloc_ros.model.parts import Share
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import RobotTask, most_urgent, robot_tasks, tasks_of
from roboalloc_ros.model.routes import Routes


class TaskService(NamedTuple):
    """What one task of a robot gets. The fields are as in `TaskFigures`."""

    demand: float
    rate: float
    response_time: float
    in_flight: int
    staleness: float = math.inf
    p95: float = math.inf
    shares: tuple[Share, ...] = ()


def by_task(problem: Problem, routes: Routes, served: Sequence[TaskService]) -> ByTask:
    """`served` is in the order of `robot_tasks`."""
    time, is_fresh = fleet_time_of(problem), problem.counts_staleness
    weights = time.weights([x.staleness if is_fresh else x.response_time for x in served]).tolist()
    says = zip(time.importance[time.part].tolist(), weights, strict=True)
    urgent_first = sorted(problem.planned_tasks.values(), key=lambda task: -task.priority)
    found: dict[str, dict[str, TaskFigures]] = {task.name: {} for task in urgent_first}
    for each, got, (importance, weight) in zip(robot_tasks(problem), served, says, strict=True):
        found[each.task.name][each.robot] = TaskFigures(
            **got._asdict(),
            route=route_of(each, routes),
            deadline=each.deadline,
            priority=each.task.priority,
            expires=each.task.expires,
            importance=importance,
            weight=weight,
            sets_own_pace=problem.sets_own_pace(each.task),
            counts_staleness=is_fresh,
        )
    return {task: robots for task, robots in found.items() if robots}


def route_of(asked: RobotTask, routes: Routes) -> Mapping[str, str]:
    """The part of its robot's route that this task takes."""
    route = routes[asked.robot]
    if len(route) > len(asked.needed):
        return {name: host for name, host in route.items() if name in asked.needed}
    return route


def served_alone(problem: Problem, routes: Routes, times: Iterable[float]) -> list[TaskService]:
    """What each of `robot_tasks` is served with these response times, if it never waits."""
    every, found = robot_tasks(problem), dict[tuple[str, str], TaskService]()
    for each, seconds in zip(every, times, strict=True):
        coming = sum(found[leader, each.robot].rate for leader in each.leaders)
        demand = min(each.rate, coming) if each.leaders else each.rate
        found[each.key] = _alone(each, demand, seconds)
    demands, rates = np.array([each[:2] for each in found.values()], float).T
    keeps_all = np.array([problem.sets_own_pace(each.task) for each in every])
    lags, margins = window_lag(demands, rates, keeps_all).tolist(), _margins(problem, routes)
    return [
        got._replace(staleness=got.response_time + lag, p95=got.response_time + margin)
        for got, lag, margin in zip(found.values(), lags, margins, strict=True)
    ]


def _margins(problem: Problem, routes: Routes) -> Iterator[float]:
    """From the mean to the 95th percentile. It is worked out once for robots that are alike."""
    kinds = kinds_of_robots(problem)
    known: dict[object, float] = {}
    for each in robot_tasks(problem):
        route = route_of(each, routes)
        key = each.needed, tuple(route.items()), kinds[each.robot]
        if key not in known:
            known[key] = scatter_of_runs(problem, route, each.robot).margin
        yield known[key]


def one_task_alone(problem: Problem, routes: Routes, times: Mapping[str, float]) -> ByTask:
    """For the paper's model, in which a robot has one task. `times` are by robot."""
    return by_task(problem, routes, served_alone(problem, routes, times.values()))


def slowest_times(problem: Problem, tasks: ByTask) -> dict[str, float]:
    return {
        robot: max(tasks[each.task.name][robot].response_time for each in tasks_of(problem, robot))
        for robot in problem.robots
    }


def urgent_figures(problem: Problem, tasks: ByTask) -> dict[str, TaskFigures]:
    """By robot: those of its most urgent task."""
    return {r: tasks[most_urgent(problem, r).task.name][r] for r in problem.robots}


def urgent_rates(problem: Problem, tasks: ByTask) -> dict[str, float]:
    return {robot: each.rate for robot, each in urgent_figures(problem, tasks).items()}


def _alone(asked: RobotTask, demand: float, seconds: float) -> TaskService:
    if isinstance(asked.in_flight, str):
        wanted = math.ceil(demand * seconds) if seconds < math.inf else 1
        return TaskService(demand, demand, seconds, max(wanted, 1))
    rate = min(demand, asked.in_flight / seconds) if seconds else demand
    return TaskService(demand, rate, seconds, asked.in_flight)
