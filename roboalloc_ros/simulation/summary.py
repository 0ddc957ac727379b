"""Simulate a plan, and sum up what each robot got and how busy each resource was."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.model.costs.fleet_time import FleetTime
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.figures import Evaluation, TaskFigures, finite
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import naming
from roboalloc_ros.model.queueing.loads import Load, fullest_first
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.robot_tasks import robot_tasks, tasks_of
from roboalloc_ros.model.routes import machine_of
from roboalloc_ros.model.variants import unfolded_plan
from roboalloc_ros.simulation.camera import Camera
from roboalloc_ros.simulation.playback import Playback
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.clock import Clock

_USUAL_RUNS = 150_000
_USUAL_REQUESTS = 3_000
_FEWEST_REQUESTS = 20
_WARM_UP = 0.1
_MOST_TIME_FOR_WARM_UP = 0.4


@dataclass(frozen=True)
class RobotFigures:
    """What one robot got of a task. A time runs from a request's start, an age from its frame's.

    They are infinite if it got no answer. It asked for `demand` results a second. Those that
    `expired` count in the times, but not in `rate`, `mean_age`, `staleness` or `answers`.
    """

    rate: float
    mean: float
    p95: float
    mean_age: float
    answers: int
    demand: float = 0.0
    expired: int = 0
    staleness: float = math.inf

    @property
    def served_share(self) -> float:
        """Of its demand. One more answer is allowed for: a rare task's last may just be missed."""
        if not self.answers:
            return 0.0
        return min(self.rate * (1 + 1 / self.answers) / (self.demand or math.inf), 1.0)


_NO_ANSWER = RobotFigures(0.0, math.inf, math.inf, math.inf, 0)
_JSON_NAMES = {"mean": "response_time", "mean_age": "age"}
Played = Mapping[str, Mapping[str, RobotFigures]]


@dataclass(frozen=True)
class Simulation:
    """What came of playing a plan for `seconds`. `predicted` is the model's view of that plan.

    `tasks` is by task and robot. `robots` has the times and ages of each robot's slowest task, and
    the rate and counts of its most urgent. One that `stopped_early` is shorter than was meant, and
    so its figures are rougher.
    """

    predicted: Evaluation
    seconds: float
    robots: Mapping[str, RobotFigures]
    loads: tuple[Load, ...]
    stopped_early: bool = False
    tasks: Played = dataclasses.field(default_factory=dict)
    freshness: bool = False

    @property
    def time(self) -> float:
        """T, from the simulated means; with `freshness`, from the staleness."""
        tasks = self.predicted.tasks
        importance = [next(iter(robots.values())).importance for robots in tasks.values()]
        time = FleetTime([len(robots) for robots in tasks.values()], importance)
        played = (each for task in tasks for each in self.tasks[task].values())
        return time.of([each.staleness if self.freshness else each.mean for each in played])

    def to_json(self) -> dict[str, Any]:
        def by_robot(field: str) -> dict[str, float | None]:
            return {name: finite(getattr(each, field)) for name, each in self.robots.items()}

        def of_task(task: str, robot: str) -> dict[str, Any]:
            got = vars(self.tasks[task][robot]).items()
            played = {_JSON_NAMES.get(name, name): finite(figure) for name, figure in got}
            return self.predicted.tasks[task][robot].to_json() | played

        predicted = self.predicted.to_json()
        return {
            "seconds": self.seconds,
            "stopped_early": self.stopped_early,
            "tasks": {t: {r: of_task(t, r) for r in robots} for t, robots in self.tasks.items()},
            "time": finite(self.time),
            "routes": {robot: dict(route) for robot, route in self.predicted.routes.items()},
            "rates": by_robot("rate"),
            "response_times": by_robot("mean"),
            "p95": by_robot("p95"),
            "ages": by_robot("mean_age"),
            "staleness": by_robot("staleness"),
            "shares": predicted["shares"],
            "variants": predicted["variants"],
            "answers": by_robot("answers"),
            "loads": [dict(vars(load)) for load in self.loads],
            "predicted": predicted,
        }


def simulate(
    problem: Problem,
    plan: Result | Evaluation,
    *,
    seconds: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[float], None] = lambda share: None,
    should_stop: Callable[[], bool] | None = None,
) -> Simulation:
    """Robots wait for each other here, whatever `queueing` says. A seed always gives the same.

    With no `seconds`, it plays for long enough to give steady figures. At `time_limit`, or once
    `should_stop()` is true, it ends with those so far. `progress` is told the share that is played.
    """
    clock = Clock(time_limit, should_stop)
    if not plan.assignment:
        raise ProblemError("this result has no plan to simulate; see its 'reason'")
    check_settings(seconds, seed)
    loaded = problem if problem.is_under_load else dataclasses.replace(problem, queueing=True)
    predicted = evaluate(
        loaded,
        plan.assignment,
        plan.order,
        objective=plan.objective,
        routes=plan.routes,
        staffing=plan.staffing,
        shares=plan.shares,
        variants=plan.variants,
    )
    if (playback := _set_up(*unfolded_plan(loaded, predicted), seed, clock)) is None:
        tasks = {task: dict.fromkeys(of, _NO_ANSWER) for task, of in predicted.tasks.items()}
        return Simulation(predicted, 0.0, _by_robot(loaded, tasks), (), True, tasks)
    planned = [predicted.tasks[each.task.name][each.robot] for each in robot_tasks(loaded)]
    slowest = max((x.response_time for x in planned if x.response_time < math.inf), default=0.0)
    seconds = seconds or _long_enough(planned, slowest)
    warm_up = max(_WARM_UP * seconds, 3 * slowest)
    seconds, stopped_early = _play(playback, warm_up, seconds, clock, progress)
    now = playback.agenda.now
    follows = {each.key: bool(each.leaders) for each in robot_tasks(loaded)}
    tasks = {
        task: {
            r: _figures(playback.cameras[task, r], now, seconds, follows[task, r]) for r in robots
        }
        for task, robots in predicted.tasks.items()
    }
    loads = fullest_first([*_loads(playback, predicted, seconds)])
    robots = _by_robot(loaded, tasks)
    return Simulation(
        predicted, seconds, robots, loads, stopped_early, tasks, bool(loaded.freshness)
    )


def check_settings(seconds: float | None, seed: int) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise ProblemError(f"the simulation is to last {seconds} s; give more than 0")
    if seed < 0:
        raise ProblemError(f"the seed is {seed}; give 0 or more")


def _set_up(problem: Problem, plan: Evaluation, seed: int, clock: Clock) -> Playback | None:
    """None if the time runs out first, as it can with hundreds of robots."""
    tables = scorer_of(problem).tables
    hosts = naming.plan_array(tables, plan.routes)
    order = [tables.position[name] for name in plan.order]
    playback = Playback(tables, naming.staffing_array(tables, plan.staffing), order, seed)
    for column, each in enumerate(tables.columns):
        if clock.is_overdue:
            return None
        figures = plan.tasks[each.task.name][each.robot]
        dealt = [(_hosts_on(tables, x.route, each.robot), x.share) for x in figures.shares]
        playback.add_camera(dealt or [(hosts[:, column], 1.0)], figures.in_flight)
    return playback


def _hosts_on(tables: FleetTables, route: Mapping[str, str], robot: str) -> Ints:
    machines = (machine_of(route.get(name, robot), robot) for name in tables.names)
    return np.array([tables.machine_index[name] for name in machines])


def _play(
    playback: Playback,
    warm_up: float,
    seconds: float,
    clock: Clock,
    progress: Callable[[float], None],
) -> tuple[float, bool]:
    """The seconds that count, and whether the clock cut them or the warm-up short."""
    agenda = playback.agenda

    def is_over(part: Clock) -> bool:
        progress(agenda.now / (warm_up + seconds))
        return part.expired

    warming = clock.part(_MOST_TIME_FOR_WARM_UP)
    is_warm = agenda.run_until(warm_up, lambda: is_over(warming))
    playback.start_counting()
    began = agenda.now
    if agenda.run_until(began + seconds, lambda: is_over(clock)):
        return seconds, not is_warm
    return agenda.now - began, True


def _long_enough(planned: Sequence[TaskFigures], slowest: float) -> float:
    """Until each task has had thousands of answers, or a large fleet has done much work."""
    frames = [each.demand for each in planned]
    rates = [each.rate or max(frames) or 10.0 for each in planned]
    runs = sum(frames) + sum(r * len(x.route) for r, x in zip(rates, planned, strict=True))
    ample = min(_USUAL_REQUESTS / min(rates), _USUAL_RUNS / runs)
    rarest = min(_FEWEST_REQUESTS * max(slowest, 1 / min(rates)), 20 * _USUAL_RUNS / runs)
    return float(f"{max(ample, rarest):.2g}")


def _figures(camera: Camera, now: float, seconds: float, follows: bool) -> RobotFigures:
    got = camera.record
    demand = min(got.frames / seconds, camera.rate) if follows else camera.rate
    if not (times := got.responses):
        return dataclasses.replace(_NO_ANSWER, demand=demand, expired=got.expired)
    figures = np.mean(times), np.percentile(times, 95), np.mean(got.ages or [math.inf])
    mean, p95, age = map(float, figures)
    rate = min(len(got.ages) / seconds, demand)
    staleness = got.staleness(now) if camera.rate and got.ages else age
    return RobotFigures(rate, mean, p95, age, len(got.ages), demand, got.expired, staleness)


def _by_robot(problem: Problem, tasks: Played) -> dict[str, RobotFigures]:
    robots = {}
    for robot in problem.robots:
        own = [tasks[each.task.name][robot] for each in tasks_of(problem, robot)]
        slowest = max(own, key=lambda each: each.mean)
        robots[robot] = dataclasses.replace(
            own[0],
            mean=slowest.mean,
            p95=slowest.p95,
            mean_age=slowest.mean_age,
            staleness=max(each.staleness for each in own),
        )
    return robots


def _loads(playback: Playback, predicted: Evaluation, seconds: float) -> Iterator[Load]:
    """The model's list of resources, each as busy as it was here. Executors are not played."""
    busy: dict[tuple[str, ...], list[float]] = {}
    for key, resource in playback.equipment.resources.items():
        busy.setdefault(key[:3], []).append(min(resource.used / resource.units / seconds, 1.0))
    for shares in busy.values():
        shares.sort()
    for load in predicted.loads:
        if played := busy.get((load.kind, load.machine, load.subject)):
            yield dataclasses.replace(load, busy=played.pop())
