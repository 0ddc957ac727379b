"""How each task of each robot fares under a plan, in words for the terminal and the report."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from roboalloc_ros.model.costs.limits import exceeds
from roboalloc_ros.model.figures import ByTask, TaskFigures
from roboalloc_ros.model.parts import Share, listed
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import followed_by
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.simulation.capacity import WELL_SERVED
from roboalloc_ros.simulation.summary import Played, RobotFigures, Simulation
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.load_words import host_parts, hosts_text, rate_text, robot_list, span_text

PLANNED_HEADERS = ("task", "robot", "results/s", "staleness", "response", "p95", "runs on", "")
PLAYED_HEADERS = (
    *PLANNED_HEADERS[:3],
    *("staleness", "predicted", "response", "predicted"),
    *PLANNED_HEADERS[5:],
)
FIGURE_HEADERS = PLAYED_HEADERS[2:-2]
NO_WAITS = (
    "With 'queueing: false', each request is scored as if it were alone. Tasks that share cores "
    "or links will be slower; leave the key out to plan for that."
)
_ROOM_FOR_NAMES = 28


class TaskOutcome(NamedTuple):
    """One task of one robot. If it was `played`, then `figures` are those of the simulation."""

    task: str
    robot: str
    figures: TaskFigures
    times: tuple[float, ...]
    played: RobotFigures | None = None

    @property
    def hosts(self) -> dict[str, float]:
        routes = self.figures.shares or (Share(self.figures.route, 1.0),)
        return host_parts(self.robot, ((each.route.values(), each.share) for each in routes))

    @property
    def trouble(self) -> str:
        """The worst that is wrong with it; empty if nothing is."""
        figures, played = self.figures, self.played
        if figures.response_time == math.inf:
            return "no answer"
        if figures.expires and (
            played.expired > (1 - WELL_SERVED) * (played.expired + played.answers)
            if played
            else exceeds(figures.response_time, figures.expires)
        ):
            return f"results expire after {format_seconds(figures.expires)}"
        if figures.deadline is not None and exceeds(figures.response_time, figures.deadline):
            return f"past its deadline of {format_seconds(figures.deadline)}"
        share = played.served_share if played else figures.rate / (figures.demand or 1)
        if figures.demand and share < WELL_SERVED:
            return "falls behind" if figures.sets_own_pace else "drops frames"
        return ""


def shows_tasks(problem: Problem) -> bool:
    """With one request at a time, the one task of a file that names none needs no table."""
    return problem.has_several_tasks or bool(problem.tasks) or problem.is_under_load


def planned_rows(tasks: ByTask, room: int) -> list[tuple[str, ...]]:
    """For `PLANNED_HEADERS`. With more than `room` rows, robots that fare alike share one."""
    outcomes = [
        TaskOutcome(task, robot, figures, (figures.staleness, figures.response_time, figures.p95))
        for task, robots in tasks.items()
        for robot, figures in robots.items()
    ]
    return [_row(tasks, alike) for alike in _gathered(outcomes, room)]


def played_rows(played: Simulation, room: int) -> list[tuple[str, ...]]:
    """As `planned_rows`, for `PLAYED_HEADERS`."""
    outcomes, tasks = [], played.predicted.tasks
    for task, robots in played.tasks.items():
        for robot, got in robots.items():
            planned = tasks[task][robot]
            figures = replace(planned, demand=got.demand, rate=got.rate, response_time=got.mean)
            times = (got.staleness, planned.staleness, got.mean, planned.response_time, got.p95)
            outcomes.append(TaskOutcome(task, robot, figures, times, got))
    return [_row(tasks, alike) for alike in _gathered(outcomes, room)]


def counts_staleness(tasks: ByTask) -> bool:
    """Whether T is made of that, and not of response times."""
    return any(next(iter(robots.values())).counts_staleness for robots in tasks.values())


def name_of_t(tasks: ByTask) -> str:
    return "staleness T" if counts_staleness(tasks) else "time T"


def served_sentence(tasks: ByTask | Played) -> str:
    """Robots' rates are added up task by task, since those of different sensors do not compare."""
    parts = {}
    for task, robots in tasks.items():
        if asked := sum(each.demand for each in robots.values()):
            served = sum(each.rate for each in robots.values())
            parts[task] = f"{rate_text(served)} of {rate_text(asked)}"
    if not parts:
        return "No robot has a 'rate', so none waits for another."
    if len(tasks) == 1:
        return f"{parts.popitem()[1]} requests a second are served."
    told = ", ".join(f"{rates} for {task}" for task, rates in parts.items())
    return f"Requests served a second, over all robots: {told}."


def weights_sentence(tasks: ByTask) -> str:
    """Empty with one task, whose time is T."""
    says = {task: next(iter(robots.values())).importance for task, robots in tasks.items()}
    told = ", ".join(f"{task} {100 * say:.2g}%" for task, say in says.items())
    mean = "the tasks' staleness" if counts_staleness(tasks) else "the tasks"
    return f"T is a geometric mean over {mean}: {told}." if len(says) > 1 else ""


def task_descriptions(problem: Problem, is_live: bool) -> list[str]:
    """What each task runs, and what starts it."""
    lines = []
    for task in (problem.live_tasks if is_live else problem.planned_tasks).values():
        names = [name for name in problem.order if name in task.algorithms]
        topics = (topic for name in names for topic in listed(problem.algorithms[name].subscribe))
        triggers = ", ".join(dict.fromkeys(each.topic for each in topics if each.trigger))
        followed = ", ".join(followed_by(names, problem.algorithms))
        parts = (
            ", ".join(names),
            triggers and f"started by {triggers}",
            followed and f"takes the newest result of {followed}",
            task.rate and f"at {rate_text(task.rate)} Hz",
            task.priority and f"priority {task.priority}",
        )
        lines.append(f"task {task.name}: {'; '.join(str(part) for part in parts if part)}")
    return lines


def _gathered(outcomes: Sequence[TaskOutcome], room: int) -> list[list[TaskOutcome]]:
    """Task by task, those in trouble first. Hosts are mixed only if there is no room otherwise."""
    place = {task: n for n, task in enumerate(dict.fromkeys(each.task for each in outcomes))}
    ranked = sorted(outcomes, key=lambda x: (place[x.task], not x.trouble, natural(x.robot)))
    likenesses: tuple[Callable[[TaskOutcome], Hashable], ...] = (
        lambda each: each.robot,
        lambda each: (frozenset(each.hosts), bool(each.figures.demand)),
        lambda each: bool(each.figures.demand),
    )
    for likeness in likenesses:
        alike: dict[Hashable, list[TaskOutcome]] = {}
        for each in ranked:
            alike.setdefault((each.task, each.trouble, likeness(each)), []).append(each)
        if len(alike) <= room:
            break
    return list(alike.values())


def _who(tasks: ByTask, alike: Sequence[TaskOutcome]) -> tuple[str, str]:
    task, priority = alike[0].task, alike[0].figures.priority
    names = [each.robot for each in alike]
    robots = robot_list(names, len(tasks[task]), _ROOM_FOR_NAMES) if names[1:] else names[0]
    return f"{task} (priority {priority})" if priority else task, robots


def _rates(alike: Sequence[TaskOutcome]) -> str:
    """Of each robot, as a range if they differ."""
    if not alike[0].figures.demand:
        return "none asked"
    digits = 2 if alike[1:] else 3
    served = span_text((each.figures.rate for each in alike), rate_text, digits)
    return f"{served} of {span_text((each.figures.demand for each in alike), rate_text, digits)}"


def _times(seconds: Iterable[float]) -> str:
    return span_text((each for each in seconds if each < math.inf), format_seconds, 3) or "-"


def _row(tasks: ByTask, alike: Sequence[TaskOutcome]) -> tuple[str, ...]:
    times = map(_times, zip(*(each.times for each in alike), strict=True))
    hosts = hosts_text([each.hosts for each in alike])
    return *_who(tasks, alike), _rates(alike), *times, hosts, alike[0].trouble
