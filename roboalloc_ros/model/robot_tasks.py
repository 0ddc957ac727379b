"""What each robot asks of each task: the unit that is planned, scored and played."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import AUTO, MOST_OVERLAP, Machine, Task, Topic
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import followed_by, triggers_of
from roboalloc_ros.model.validation import MAX_FIGURE

WAIVED = MAX_FIGURE
"""As a task's deadline: it need keep none, and need not keep up with its messages either."""
_BACKLOG_SECONDS = Topic.buffer.seconds
"""The default `buffer`. A smaller one must not make a host that is too slow look quick."""
_MOST_WAITING = 1e9
"""Beyond any real sensor, and still a whole number that an array can hold."""


@dataclass(frozen=True)
class RobotTask:
    """One task of one robot. A request runs the `needed` algorithms, and returns the `results`.

    `rate` is 0 if it asks for nothing. With `leaders`, the results of those tasks start its
    requests, and `rate` is only the most that it can ask for. With a response time above
    `loses_after`, it falls behind and loses messages of `deliver: all`.
    """

    robot: str
    task: Task
    needed: frozenset[str]
    results: tuple[str, ...]
    rate: float
    in_flight: int | str
    deadline: float | None
    leaders: tuple[str, ...] = ()
    loses_after: float = math.inf

    @property
    def key(self) -> tuple[str, str]:
        return self.task.name, self.robot

    @property
    def longest_response(self) -> float:
        """That a plan may give it."""
        return min(self.deadline or math.inf, self.loses_after)


def robot_tasks(problem: Problem) -> tuple[RobotTask, ...]:
    """Task by task, each after those that it follows; within a task, robot by robot."""
    if "robot tasks" not in problem.memo:
        found: dict[tuple[str, str], RobotTask] = {}
        for task in _leaders_first(problem):
            for each in _of_task(problem, task, found):
                found[each.key] = each
        problem.memo["robot tasks"] = tuple(found.values())
    every: tuple[RobotTask, ...] = problem.memo["robot tasks"]
    return every


def tasks_of(problem: Problem, robot: str) -> tuple[RobotTask, ...]:
    """The most urgent comes first: that of the highest priority, and then of the highest rate."""
    if "tasks by robot" not in problem.memo:
        found: dict[str, list[RobotTask]] = {name: [] for name in problem.robots}
        for each in sorted(robot_tasks(problem), key=lambda x: (-x.task.priority, -x.rate)):
            found[each.robot].append(each)
        problem.memo["tasks by robot"] = found
    return tuple(problem.memo["tasks by robot"][robot])


def task_of(problem: Problem, robot: str, task: str) -> RobotTask:
    own = {each.task.name: each for each in tasks_of(problem, robot)}
    check_name(task, own, f"task of {robot}")
    return own[task]


def most_urgent(problem: Problem, robot: str) -> RobotTask:
    """The task that stands for its robot wherever there is room for only one rate."""
    return tasks_of(problem, robot)[0]


def who(problem: Problem, task: str, robot: str) -> str:
    """The words for one task of a robot. With one task, the robot's name says it all."""
    return f"{task} of {robot}" if problem.has_several_tasks else robot


def _leaders_first(problem: Problem) -> list[Task]:
    tasks, owners = problem.planned_tasks, problem.task_names
    graph = {
        name: [owners[each] for each in followed_by(set(task.algorithms), problem.algorithms)]
        for name, task in tasks.items()
    }
    return [tasks[name] for name in TopologicalSorter(graph).static_order()]


def _of_task(
    problem: Problem, task: Task, earlier: Mapping[tuple[str, str], RobotTask]
) -> Iterator[RobotTask]:
    shapes: dict[object, tuple[frozenset[str], tuple[str, ...], tuple[str, ...]]] = {}
    for robot in problem.robots:
        if (asked := (problem.results_for(robot), problem.needed_by(robot))) not in shapes:
            shapes[asked] = _shape(problem, task, robot)
        (needed, results, leaders), machine = shapes[asked], problem.machines[robot]
        if not needed:
            continue
        rate = problem.rate_of(machine, task) or 0.0
        in_flight = machine.in_flight_of(task) or (AUTO if problem.freshness else 1)
        if _has_own_rate(machine, task):
            leaders = ()
        elif leaders:
            coming = sum(earlier[name, robot].rate for name in leaders)
            rate = min(rate or coming, coming)
        deadline = machine.deadline_of(task)
        asks = RobotTask(robot, task, needed, results, rate, in_flight, deadline, leaders)
        yield _with_backlog(problem, asks) if rate and problem.sets_own_pace(task) else asks


def _with_backlog(problem: Problem, asks: RobotTask) -> RobotTask:
    """Messages that may not be dropped wait, and count as in flight.

    So on a host that cannot keep up, the response time is that of a full buffer.
    """
    waiting = max(math.ceil(min(asks.rate * _BACKLOG_SECONDS, _MOST_WAITING)), MOST_OVERLAP)
    is_held = problem.is_under_load and asks.deadline != WAIVED
    if is_held and any(problem.algorithms[name].takes_every_message for name in asks.needed):
        return replace(asks, in_flight=waiting, loses_after=waiting / asks.rate)
    return replace(asks, in_flight=waiting)


def _shape(
    problem: Problem, task: Task, robot: str
) -> tuple[frozenset[str], tuple[str, ...], tuple[str, ...]]:
    """The algorithms that it runs, those whose results return, and the tasks that trigger it."""
    everything = problem.needed_by(robot)
    needed = everything.intersection(task.algorithms)
    followed = followed_by(everything - needed, problem.algorithms)
    returned = dict.fromkeys((*problem.results_for(robot), *followed))
    taken = everything.intersection(followed_by(needed, problem.algorithms))
    leaders = {problem.task_names[name] for name in taken}
    if leaders and triggers_of(needed, problem.algorithms):
        leaders.clear()
    return needed, tuple(name for name in returned if name in needed), tuple(sorted(leaders))


def _has_own_rate(robot: Machine, task: Task) -> bool:
    return task.rate is not None or task.name in robot.maps_by_task.get("rate", ())
