"""How many robots like a problem's own its servers can carry."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.coding import Coding
from roboalloc_ros.model.parts import MOST_OVERLAP, Radio
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import most_urgent
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.model.validation import MAX_MACHINES
from roboalloc_ros.simulation.summary import Simulation, simulate
from roboalloc_ros.solver import solve

WELL_SERVED = 0.95
MOST_ROBOTS = 400
SOLVE_SECONDS = 1.0
_TRIES = 3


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

    @property
    def deadline_text(self) -> str:
        return "its deadline" if self.deadline is None else format_seconds(self.deadline)

    def to_json(self) -> dict[str, Any]:
        return {
            "robots": self.robots,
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
    `time_limit` seconds, and simulated. With no `deadline`, each robot's own counts. Once
    `should_stop()` is true, the answer is the most that were shown to work by then.
    """
    models = [problem.machines[robot] for robot in problem.robots if problem.machines[robot].rate]
    if not models:
        raise ProblemError("no robot has a 'rate'; add one, such as 'rate: 10 Hz'", ("machines",))
    if deadline is None and (late := next((m for m in models if m.deadline is None), None)):
        raise ProblemError(f"{late.name} has no 'deadline'; add one, or give one for all robots")
    most = min(MOST_ROBOTS, MAX_MACHINES - len(problem.machines))
    found, count, too_many = Capacity(0, deadline, None, None, ""), len(models), None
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
    models = [robot for robot in problem.robots if problem.machines[robot].rate]
    machines, links, copies = dict(problem.machines), list(problem.links), {}
    for name in models[count:]:
        machines[name] = replace(machines[name], rate=None, deadline=None)
    numbers = itertools.count(len(models) + 1)
    for model in itertools.islice(itertools.cycle(models), max(count - len(models), 0)):
        name = next(n for number in numbers if (n := f"robot {number}") not in machines)
        machines[name], copies[name] = replace(machines[model], name=name), model
        links += [replace(link, source=name) for link in problem.links if link.source == model]
        links += [replace(link, target=name) for link in problem.links if link.target == model]

    def copied(times: Mapping[str, float]) -> dict[str, float]:
        return {**times, **{name: times[model] for name, model in copies.items() if model in times}}

    def coded(coding: Coding) -> Coding:
        ends = (coding.encode, coding.decode)
        return Coding(coding.size, *(copied(t) if isinstance(t, Mapping) else t for t in ends))

    def shared(radio: Radio) -> Radio:
        more = (name for name, model in copies.items() if model in radio.shared_by)
        return replace(radio, shared_by=(*radio.shared_by, *more))

    algorithms = {
        name: replace(
            each,
            runtime=copied(each.runtime),
            cpu=copied(each.cpu),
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
        radios={name: shared(radio) for name, radio in problem.radios.items()},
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
    robots = [machine for machine in problem.machines.values() if machine.rate]
    due = {m.name: (m.deadline or 0.0) if deadline is None else deadline for m in robots}
    aims = {}
    for each in (most_urgent(problem, robot) for robot in due):
        most = MOST_OVERLAP if isinstance(each.in_flight, str) else each.in_flight
        aims[each.robot] = min(due[each.robot], most / (each.rate or 1))
    for _ in range(_TRIES):
        result = solve(
            _with_deadlines(problem, aims), time_limit=time_limit, should_stop=should_stop
        )
        if should_stop():
            return None
        if not result.assignment:
            raise ProblemError(f"{len(robots)} robots could not be planned: {result.reason}")
        played = simulate(_with_deadlines(problem, {}), result, seed=seed, should_stop=should_stop)
        if played.stopped_early:
            return None
        late = {r: played.robots[r] for r in due if played.robots[r].p95 > due[r]}
        if not (late and result.feasible):
            break
        aims |= {r: 0.98 * result.response_times[r] * due[r] / got.p95 for r, got in late.items()}
    return played, _shortfall(problem, played, due)


def _with_deadlines(problem: Problem, deadlines: Mapping[str, float]) -> Problem:
    machines = {n: replace(m, deadline=deadlines.get(n)) for n, m in problem.machines.items()}
    return replace(problem, machines=machines)


def _shortfall(problem: Problem, played: Simulation, due: Mapping[str, float]) -> str:
    if played.predicted.violations:
        return played.predicted.violations[0]
    latest = max(due, key=lambda robot: played.robots[robot].p95 - due[robot])
    if (seconds := played.robots[latest].p95) > due[latest]:
        return f"the 95th percentile of {latest} is {format_seconds(seconds)}"
    shares = {r: played.robots[r].rate / (most_urgent(problem, r).rate or 1) for r in due}
    poorest = min(shares, key=shares.__getitem__)
    if shares[poorest] < WELL_SERVED:
        return f"{poorest} gets {shares[poorest]:.0%} of its frames"
    return ""
