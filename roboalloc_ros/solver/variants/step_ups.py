"""Why robots have a lesser variant: what would go wrong if one of them had the next better."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import who
from roboalloc_ros.model.routes import machine_of
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.variants.climb import SERVED


class StepUp(NamedTuple):
    """The `robots` have this `variant`. If there is a `better`, `harm` is what that would do.

    It is of the first robot on the host that does least harm, and None if there was no time to try.
    """

    algorithm: str
    variant: str
    quality: float
    robots: tuple[str, ...]
    better: str = ""
    harm: str | None = None


def step_ups(problem: Problem, plan: Evaluation, clock: Clock) -> Iterator[StepUp]:
    for name, algorithm in problem.algorithms.items():
        for place, each in enumerate(algorithm.runnables if algorithm.variants else ()):
            robots = tuple(r for r, own in plan.variants.items() if own.get(name) == each.variant)
            used = StepUp(name, each.variant, algorithm.variants[each.variant].quality, robots)
            if robots and place:
                better = algorithm.runnables[place - 1]
                yield used._replace(
                    better=better.variant, harm=_harm(problem, plan, better, robots[0], clock)
                )
            elif robots:
                yield used


def _harm(
    problem: Problem, plan: Evaluation, better: Algorithm, robot: str, clock: Clock
) -> str | None:
    name, found = better.family, []
    hosts = (x for x in problem.hosts_of(better, (robot,)) if x not in problem.robots or x == robot)
    for host in hosts:
        if clock.is_overdue:
            return None
        task = problem.task_names[name]
        shares = {
            **plan.shares,
            task: {r: x for r, x in plan.shares.get(task, {}).items() if r != robot},
        }
        try:
            tried = evaluate(
                problem,
                plan.assignment,
                plan.order,
                routes={**plan.routes, robot: {**plan.routes[robot], name: host}},
                shares={key: robots for key, robots in shares.items() if robots},
                variants={**plan.variants, robot: {**plan.variants[robot], name: better.variant}},
            )
        except ProblemError:
            continue
        harms = [x for x in tried.violations if x not in plan.violations]
        harms += _dropping(problem, plan, tried)
        found.append((len(harms), f"on {machine_of(host, robot)}, {harms[0]}" if harms else ""))
    return min(found)[1] if found else "no host of this robot can run it"


def _dropping(problem: Problem, before: Evaluation, after: Evaluation) -> Iterator[str]:
    for task, robots in after.tasks.items():
        for robot, each in robots.items():
            if each.rate < SERVED * before.tasks[task][robot].rate:
                share = each.rate / each.demand
                yield f"{who(problem, task, robot)} gets {share:.0%} of its frames"
