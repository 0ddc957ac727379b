"""After a few seconds, no task may be staler than it would be on its best working route.

That route is known only while one thing is wrong, so these spells come one at a time, in a calm.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Sequence

from benchmarks.fleet.simulated import mishaps, pipelines
from benchmarks.fleet.simulated.code import HANGS, RAISES
from benchmarks.fleet.simulated.fleet import USUAL_RATE, SimulatedFleet
from benchmarks.fleet.simulated.mishaps import Mend
from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.model.parts import Task

_FEW_SECONDS, _JUDGED_SECONDS, _RECOVERY_SECONDS = 6.0, 6.0, 30.0
_TOLERANCE, _SLACK_SECONDS = 1.2, 0.1  # a robot stays unless another route is clearly better
_TRICKLE = 3e3  # bytes a second: a ninth of what a camera makes

Begun = tuple[Collection[str], Mend]
"""The servers that still work, and what ends the spell."""


def ride_out(fleet: SimulatedFleet, count: int) -> None:
    """A task with state is exempt, since it keeps that rather than take a fresher route."""
    algorithms = fleet.problem.algorithms
    tasks = [
        task
        for task in fleet.problem.live_tasks.values()
        if not any(algorithms[name].holds_state for name in task.algorithms)
        and any(algorithms[name].subscribe for name in task.algorithms)
    ]
    for spell in fleet.chance.sample(_SPELLS, min(count, len(_SPELLS))) if tasks else ():
        robot, task = fleet.chance.choice(pipelines.CAMERAS), fleet.chance.choice(tasks)
        working, mend = spell(fleet, robot, _busiest_server(fleet, robot, task))
        fleet.audit.counts["spells"] += 1
        fleet.clock.run(_FEW_SECONDS + _loading(task))
        _judge(fleet, robot, task, working, spell.__name__)
        mend()
        fleet.clock.run(_RECOVERY_SECONDS if count > 1 else _FEW_SECONDS)


def _busiest_server(fleet: SimulatedFleet, robot: str, task: Task) -> str:
    executor = fleet.machines[robot].executor
    route = executor.dispatcher.router_of(executor.robot.calls.pipelines[task.name]).intended
    heaviest = max(route, key=lambda name: pipelines.COSTS[name].run_seconds)
    return route[heaviest] if route[heaviest] in pipelines.SERVERS else pipelines.SERVERS[0]


def _loading(task: Task) -> float:
    return sum(pipelines.COSTS[name].load_seconds for name in task.algorithms)


def _judge(
    fleet: SimulatedFleet, robot: str, task: Task, servers: Collection[str], spell: str
) -> None:
    start = fleet.clock.time
    fleet.clock.run(_JUDGED_SECONDS)
    name = next(each for each in task.algorithms if fleet.problem.algorithms[each].publish)
    seconds = _staleness(fleet.sensors[robot].results[name], start, fleet.clock.time)
    best = min(_on(machine, task) for machine in (robot, *servers))
    if seconds > _TOLERANCE * best + _SLACK_SECONDS:
        how = f"{seconds:.2f} s stale, and could be {best:.2f} s"
        fleet.audit.violate(
            f"staler than its best route: {task.name} of {robot} is {how} ({spell})"
        )


def _on(machine: str, task: Task) -> float:
    """The staleness with all of it on that machine. A server's workers have all robots to serve."""
    slowness = pipelines.SLOWNESS.get(machine, pipelines.ROBOT_SLOWNESS)
    runs = [pipelines.COSTS[name].run_seconds * slowness for name in task.algorithms]
    robots = len(pipelines.CAMERAS + pipelines.CALLERS) if machine in pipelines.SERVERS else 1
    waiting = (robots - 1) * max(runs) / 2
    return sum(runs) + waiting + max(1 / (task.rate or USUAL_RATE), robots * max(runs)) / 2


def _staleness(results: Sequence[tuple[float, float]], start: float, end: float) -> float:
    """Each result has its time, and that of its frame."""
    area = 0.0
    for (time, taken), (until, _) in itertools.pairwise([(0.0, 0.0), *results, (end, end)]):
        first, last = max(time, start), max(until, start)
        area += (last - first) * ((first + last) / 2 - taken)
    return area / (end - start)


def _ailing(ailment: str, fleet: SimulatedFleet, server: str) -> Begun:
    fleet.code.ailing[server] = ailment
    return {*pipelines.SERVERS} - {server}, lambda: mishaps.cure(fleet, server)


def raising_host(fleet: SimulatedFleet, robot: str, server: str) -> Begun:
    return _ailing(RAISES, fleet, server)


def hanging_host(fleet: SimulatedFleet, robot: str, server: str) -> Begun:
    return _ailing(HANGS, fleet, server)


def slow_host(fleet: SimulatedFleet, robot: str, server: str) -> Begun:
    fleet.code.crowding[server] = 10
    return {*pipelines.SERVERS} - {server}, lambda: fleet.code.crowding.pop(server)


def poisoned_host(fleet: SimulatedFleet, robot: str, server: str) -> Begun:
    pool = fleet.machines[server].executor.pool
    workers = (worker for each in pool.copies().values() for worker in each)
    fleet.code.poisoned |= {x.pid for x in workers if x.recipe.algorithm.may_run_twice}
    return pipelines.SERVERS, lambda: None


def trickling_link(fleet: SimulatedFleet, robot: str, server: str) -> Begun:
    fleet.network.weather[robot] = Weather(bandwidth=_TRICKLE)
    return (), lambda: fleet.network.weather.pop(robot)


_SPELLS: tuple[Callable[[SimulatedFleet, str, str], Begun], ...] = (
    raising_host,
    hanging_host,
    slow_host,
    poisoned_host,
    trickling_link,
)
