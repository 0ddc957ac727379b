"""How many robots like a problem's own its servers can carry."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.arrays import NEVER
from roboalloc_ros.model.coding import Coding
from roboalloc_ros.model.costs.limits import ROUNDING
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import (
    MOST_OVERLAP,
    REQUESTER,
    TIMES_BY_LABEL,
    Algorithm,
    Radio,
    Share,
)
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import RobotTask, robot_tasks, tasks_of, who
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.model.validation import MAX_MACHINES
from roboalloc_ros.model.variants import with_runnables
from roboalloc_ros.simulation.summary import Simulation, simulate
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.load_planner import LoadPlanner
from roboalloc_ros.solver.variants.variant_planner import LIVE_HEADROOM, VariantPlanner

WELL_SERVED = 0.95
MOST_ROBOTS = 400
SOLVE_SECONDS = 1.0
_TRIES = 3

LimitsByTask = dict[tuple[str, str], float]
"""Seconds, by task and robot."""


@dataclass(frozen=True)
class Capacity:
    """`carried` is the simulation with that many `robots`, and `beyond` with one more.

    `shortfall` says what went wrong there. With no `beyond`, more robots may fit.
    """

    robots: int
    deadline: float | None
    carried: Simulation | None
    beyond: Simulation | None
    shortfall: str
    has_several_tasks: bool = False

    @property
    def deadline_text(self) -> str:
        if self.deadline is None:
            return "each task's deadline" if self.has_several_tasks else "its deadline"
        whose = " for its most urgent task" if self.has_several_tasks else ""
        return format_seconds(self.deadline) + whose

    @property
    def by_server(self) -> dict[str, float]:
        """How many robots' frames each server has a part in. Dealt frames count by their share."""
        tasks = self.carried.predicted.tasks if self.carried else {}
        parts: dict[tuple[str, str], float] = {}
        for robot, figures in (x for robots in tasks.values() for x in robots.items()):
            routes = figures.shares or (Share(figures.route, 1.0),)
            for host in {h for x in routes for h in x.route.values()} - {REQUESTER, robot}:
                share = sum(x.share for x in routes if host in x.route.values()) * bool(
                    figures.demand
                )
                parts[host, robot] = max(parts.get((host, robot), 0.0), share)
        hosts = sorted({host for host, _ in parts})
        return {x: round(sum(n for (host, _), n in parts.items() if host == x), 1) for x in hosts}

    def to_json(self) -> dict[str, Any]:
        return {
            "robots": self.robots,
            "servers": self.by_server,
            "deadline": self.deadline,
            "more_may_fit": self.beyond is None,
            "shortfall": self.shortfall,
            "carried": self.carried and self.carried.to_json(),
            "beyond": self.beyond and self.beyond.to_json(),
        }


def capacity(
    problem: Problem,
    deadline: float | None = None,
    *,
    time_limit: float | None = SOLVE_SECONDS,
    seed: int = 0,
    trying: Callable[[int], None] = lambda robots: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Capacity:
    """The most robots that each get nearly all their frames, and 95% of those in time.

    Robots with a `rate` are copied in turn, links and all. Each size of fleet is planned for
    `time_limit` seconds, and simulated. `deadline` takes the place of that of each robot's most
    urgent task; a task that has none need only get its frames. Once `should_stop()` is true, the
    answer is the most that were shown to work by then.
    """
    models = _streaming(problem)
    if not models:
        raise ProblemError("no robot has a 'rate'; add one, such as 'rate: 10 Hz'", ("machines",))
    for robot in models if deadline is None else ():
        if all(each.deadline is None for each in tasks_of(problem, robot)):
            raise ProblemError(f"{robot} has no 'deadline'; add one, or give one for all robots")
    most = min(MOST_ROBOTS, MAX_MACHINES - len(problem.machines))
    found = Capacity(0, deadline, None, None, "", problem.has_several_tasks)
    count, too_many = len(models), None
    while found.robots < count != too_many and not should_stop():
        trying(count)
        trial = _trial(with_robots(problem, count), deadline, time_limit, seed, should_stop)
        if trial is None:
            break
        played, shortfall = trial
        if shortfall:
            found, too_many = replace(found, beyond=played, shortfall=shortfall), count
        else:
            found = replace(found, robots=count, carried=played)
        count = (found.robots + too_many + 1) // 2 if too_many else min(2 * count, most)
    return found if too_many == found.robots + 1 else replace(found, beyond=None, shortfall="")


def with_robots(problem: Problem, count: int) -> Problem:
    """The fleet with `count` robots that stream. Those that are too many stay, with no rate."""
    models = _streaming(problem)
    machines, links, copies = dict(problem.machines), list(problem.links), {}
    idle = dict.fromkeys(problem.planned_tasks, 0.0)
    for name in models[count:]:
        machines[name] = replace(machines[name], rate=idle, deadline=None)
    numbers = itertools.count(len(models) + 1)
    for model in itertools.islice(itertools.cycle(models), max(count - len(models), 0)):
        name = next(n for number in numbers if (n := f"robot {number}") not in machines)
        machines[name], copies[name] = replace(machines[model], name=name), model
        links += [replace(link, source=name) for link in problem.links if link.source == model]
        links += [replace(link, target=name) for link in problem.links if link.target == model]

    def copied(times: Mapping[str, float]) -> dict[str, float]:
        return {**times, **{name: times[model] for name, model in copies.items() if model in times}}

    def times_of(keys: Mapping[str, Any]) -> dict[str, Any]:
        return {key: copied(keys[key]) for key in TIMES_BY_LABEL if key in keys}

    def coded(coding: Coding) -> Coding:
        ends = (coding.encode, coding.decode)
        return Coding(coding.size, *(copied(t) if isinstance(t, Mapping) else t for t in ends))

    def shared(radio: Radio) -> Radio:
        more = (name for name, model in copies.items() if model in radio.shared_by)
        return replace(radio, shared_by=(*radio.shared_by, *more))

    algorithms = {
        name: replace(
            each,
            **times_of(vars(each)),
            variants={
                n: replace(x, keys={**x.keys, **times_of(x.keys)}) for n, x in each.variants.items()
            },
            coded={value: coded(coding) for value, coding in each.coded.items()},
        )
        for name, each in problem.algorithms.items()
    }
    return Problem(
        algorithms,
        machines,
        tuple(links),
        "time",
        problem.dispatch,
        problem.max_load,
        queueing=True,
        freshness=problem.freshness,
        radios={name: shared(radio) for name, radio in problem.radios.items()},
        tasks=problem.planned_tasks,
    )


def with_servers(problem: Problem, names: Collection[str]) -> Problem:
    """The other servers host nothing. They stay, since chains of links may pass them."""
    servers = [name for name in problem.machines if name not in problem.robots]
    for name in names:
        check_name(name, servers, "server")
    kept = [x for name, x in problem.machines.items() if x.is_robot or name in names]

    def narrowed(algorithm: Algorithm) -> Algorithm:
        times = {x.name: algorithm.runtime_on(x) for x in kept}
        return replace(algorithm, runtime={n: x for n, x in times.items() if x is not None})

    return with_runnables(problem, narrowed)


def with_only_variants(problem: Problem, chosen: Mapping[str, str]) -> Problem:
    """These algorithms have no other variant."""
    for name, variant in chosen.items():
        check_name(
            name,
            [n for n, x in problem.algorithms.items() if x.variants],
            "algorithm with variants",
        )
        check_name(variant, problem.algorithms[name].variants, f"variant of {name}")
    narrowed = {
        name: replace(each, variants={chosen[name]: each.variants[chosen[name]]})
        for name, each in problem.algorithms.items()
        if name in chosen
    }
    return replace(
        problem, algorithms={**problem.algorithms, **narrowed}, staffing=None, variants=None
    )


def _trial(
    problem: Problem,
    deadline: float | None,
    time_limit: float | None,
    seed: int,
    should_stop: Callable[[], bool],
) -> tuple[Simulation, str] | None:
    """The planner knows only means, so where a 95th percentile is late it tries a lower one.

    A trial that was stopped shows nothing, and gives None.
    """
    due, problem = _deadlines(problem, deadline), _without_deadlines(problem)
    planner = (
        VariantPlanner(problem, None, LIVE_HEADROOM)
        if problem.has_variants
        else LoadPlanner(problem)
    )
    aims = {x.key: min(due[x.key], _longest_wait(x)) for x in robot_tasks(problem) if x.key in due}
    for _ in range(_TRIES):
        by_column = np.array([aims.get(each.key, NEVER) for each in robot_tasks(problem)])
        limits = replace(planner.limits(), deadline=by_column * (1 + ROUNDING))
        result = planner.exact("time", limits, Clock(time_limit, should_stop))
        if should_stop():
            return None
        played = simulate(problem, result, seed=seed, should_stop=should_stop)
        if played.stopped_early:
            return None
        late = {(t, r): p95 for (t, r) in due if (p95 := played.tasks[t][r].p95) > due[t, r]}
        if not (late and result.feasible):
            break
        for (task, robot), p95 in late.items():
            mean = result.tasks[task][robot].response_time
            aims[task, robot] = 0.98 * mean * due[task, robot] / p95
    return played, _shortfall(problem, played, due)


def _streaming(problem: Problem) -> list[str]:
    return [robot for robot in problem.robots if any(x.rate for x in tasks_of(problem, robot))]


def _deadlines(problem: Problem, given: float | None) -> LimitsByTask:
    """Of the tasks that stream. One that has none gets infinity."""
    due = {}
    for robot in problem.robots:
        for place, each in enumerate(x for x in tasks_of(problem, robot) if x.rate):
            own = math.inf if each.deadline is None else each.deadline
            due[each.key] = own if given is None or place else given
    return due


def _longest_wait(asked: RobotTask) -> float:
    """With any longer response time, it drops frames."""
    return (MOST_OVERLAP if isinstance(asked.in_flight, str) else asked.in_flight) / asked.rate


def _without_deadlines(problem: Problem) -> Problem:
    machines = {name: replace(each, deadline=None) for name, each in problem.machines.items()}
    tasks = {name: replace(each, deadline=None) for name, each in problem.tasks.items()}
    return replace(problem, machines=machines, tasks=tasks)


def _shortfall(problem: Problem, played: Simulation, due: LimitsByTask) -> str:
    if played.predicted.violations:
        return played.predicted.violations[0]
    got = {(task, robot): played.tasks[task][robot] for task, robot in due}
    if late := {key: got[key].p95 - due[key] for key in due if got[key].p95 > due[key]}:
        latest = max(late, key=late.__getitem__)
        seconds = format_seconds(got[latest].p95)
        return f"the 95th percentile of {who(problem, *latest)} is {seconds}"
    poorest = min(got, key=lambda key: got[key].served_share)
    if (share := got[poorest].served_share) < WELL_SERVED:
        return f"{who(problem, *poorest)} gets {share:.0%} of its frames"
    return ""
