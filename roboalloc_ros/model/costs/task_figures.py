"""A plan's figures by task, and what they come to for a whole robot."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.figures import ByTask, TaskFigures
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import RobotTask, most_urgent, robot_tasks, tasks_of
from roboalloc_ros.model.routes import Routes

Served = tuple[float, float, float, int]
"""A task's demand, its rate, its response time, and its requests in flight."""


def by_task(problem: Problem, routes: Routes, served: Sequence[Served]) -> ByTask:
    """`served` is in the order of `robot_tasks`."""
    time = fleet_time_of(problem)
    weights = time.weights([seconds for _, _, seconds, _ in served]).tolist()
    says = zip(time.importance[time.part].tolist(), weights, strict=True)
    urgent_first = sorted(problem.planned_tasks.values(), key=lambda task: -task.priority)
    found: dict[str, dict[str, TaskFigures]] = {task.name: {} for task in urgent_first}
    for each, figures, say in zip(robot_tasks(problem), served, says, strict=True):
        route = routes[each.robot]
        if len(route) > len(each.needed):
            route = {name: host for name, host in route.items() if name in each.needed}
        limits = each.deadline, each.task.priority, each.task.expires
        own_pace = problem.sets_own_pace(each.task)
        found[each.task.name][each.robot] = TaskFigures(*figures, route, *limits, *say, own_pace)
    return {task: robots for task, robots in found.items() if robots}


def served_alone(problem: Problem, times: Iterable[float]) -> list[Served]:
    """What each of `robot_tasks` is served with these response times, if it never waits."""
    found: dict[tuple[str, str], Served] = {}
    for each, seconds in zip(robot_tasks(problem), times, strict=True):
        coming = sum(found[leader, each.robot][1] for leader in each.leaders)
        demand = min(each.rate, coming) if each.leaders else each.rate
        found[each.key] = _alone(each, demand, seconds)
    return list(found.values())


def one_task_alone(problem: Problem, routes: Routes, times: Mapping[str, float]) -> ByTask:
    """For the paper's model, in which a robot has one task. `times` are by robot."""
    return by_task(problem, routes, served_alone(problem, times.values()))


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


def _alone(asked: RobotTask, demand: float, seconds: float) -> Served:
    if isinstance(asked.in_flight, str):
        wanted = math.ceil(demand * seconds) if seconds < math.inf else 1
        return demand, demand, seconds, max(wanted, 1)
    rate = min(demand, asked.in_flight / seconds) if seconds else demand
    return demand, rate, seconds, asked.in_flight
