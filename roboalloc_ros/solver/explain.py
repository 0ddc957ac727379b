"""Why each algorithm is where it is, and what limits the response time.

An algorithm is explained by taking its host away. First it alone is moved, to each other host in
turn; then the whole problem is solved again without that host, so that others may follow it.
"""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import Evaluation, evaluate, timeline_in
from roboalloc_ros.model.guesses import guesses_in
from roboalloc_ros.model.parts import REQUESTER, Share, Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import INFINITE
from roboalloc_ros.model.routes import joined_shares
from roboalloc_ros.model.variants import unfolded_plan
from roboalloc_ros.solver.api import AnyPlanner, planner_for
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.result import INFEASIBLE, OPTIMAL, NamedPlan, Result
from roboalloc_ros.solver.variants.step_ups import StepUp, step_ups

DEFAULT_TIME_LIMIT = 10.0


@dataclass(frozen=True)
class Placement:
    """One algorithm, and the best plans found in which it has another host.

    Where an algorithm has several hosts, `host` is the one that serves the most robots.
    `move` changes this algorithm alone, and is the best of `hosts_tried` out of `other_hosts`.
    `resolved` lets the others move too. `proven` says that no plan with another host beats
    `next_best`; or, if that is missing or breaks a limit, that no such plan keeps the limits.
    """

    algorithm: str
    host: str
    critical: bool
    other_hosts: int
    hosts_tried: int = 0
    move: Evaluation | None = None
    resolved: Evaluation | None = None
    proven: bool = False

    @property
    def next_best(self) -> Evaluation | None:
        return self.resolved or self.move


@dataclass(frozen=True)
class TimeShare:
    """The seconds of a critical path that are spent on one machine, or on one link (two machines).

    Of a link's seconds, `latency` is what more bandwidth would not save. With no machines,
    they are the seconds spent waiting for other requests.
    """

    machines: tuple[str, ...]
    seconds: float
    latency: float = 0.0


@dataclass(frozen=True)
class SlowestRequest:
    """The robot that waits longest for a task. `shares` divide its `seconds`, largest first."""

    task: str
    robot: str
    seconds: float
    shares: tuple[TimeShare, ...]


@dataclass(frozen=True)
class Explanation:
    """`tasks` has each task's slowest request; `slowest` and `shares` are of the slowest of all.

    `problem`, `plan` and `placements` have each variant that is in use as an algorithm of its own.
    """

    plan: Evaluation
    placements: tuple[Placement, ...]
    slowest: str
    shares: tuple[TimeShare, ...]
    tasks: tuple[SlowestRequest, ...] = ()
    guesses: tuple[str, ...] = ()
    variants: tuple[StepUp, ...] = ()
    problem: Problem | None = None

    @property
    def slowest_request(self) -> SlowestRequest:
        return max(self.tasks, key=lambda each: each.seconds)

    @property
    def can_be_bettered(self) -> bool:
        """Whether a better plan turned up on the way."""
        others = (placement.next_best for placement in self.placements)
        return any(o and o.feasible and _clearly_less(o.value, self.plan.value) for o in others)


def explain(
    problem: Problem,
    plan: Result | Evaluation | Mapping[str, str],
    *,
    objective: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    should_stop: Callable[[], bool] | None = None,
    doing: Callable[[str], None] = lambda work: None,
) -> Explanation:
    """Explain any plan, best or not. What `time_limit` leaves undone is marked as such.

    `doing` is told of each step, in words.
    """
    clock = Clock(time_limit, should_stop)
    scored = evaluation_of(problem, plan, objective)
    variants = tuple(step_ups(problem, scored, clock.share(0.2)))
    problem, scored = unfolded_plan(problem, scored)
    tasks = tuple(_slowest_request(problem, scored, task) for task in scored.tasks)
    slowest = max(tasks, key=lambda each: each.seconds)
    paths = (timeline_in(problem, scored, each.robot, each.task).critical_path for each in tasks)
    critical = {step.algorithm for path in paths for step in path if step.kind == "run"}
    found = {}
    for name in sorted(problem.order, key=lambda name: name not in critical):
        host, others = (
            scored.assignment[name],
            len(_other_hosts(problem, name, scored.assignment[name])),
        )
        found[name] = Placement(name, host, name in critical, others, proven=not others)
    _try_moves(problem, scored, found, slowest.robot, clock.share(0.4), doing)
    _try_resolves(problem, scored, found, clock, doing)
    if guesses := guesses_in(problem, scored.tasks):
        found = {name: dataclasses.replace(each, proven=False) for name, each in found.items()}
    placements = tuple(found[name] for name in problem.order)
    return Explanation(
        scored, placements, slowest.robot, slowest.shares, tasks, guesses, variants, problem
    )


def evaluation_of(
    problem: Problem, plan: Result | Evaluation | Mapping[str, str], objective: str | None = None
) -> Evaluation:
    """Figures that `plan` carries are used as they are: scoring a large fleet takes seconds."""
    if isinstance(plan, Mapping):
        return evaluate(problem, plan, objective=objective)
    if not plan.assignment:
        raise ProblemError("this result has no plan to explain; see its 'reason'")
    if not plan.feasible or objective not in (None, plan.objective):
        objective = objective or plan.objective
        return evaluate(
            problem,
            plan.assignment,
            plan.order,
            objective=objective,
            routes=plan.routes,
            staffing=plan.staffing,
            shares=plan.shares,
            variants=plan.variants,
        )
    names = (field.name for field in dataclasses.fields(Evaluation) if field.name != "violations")
    return Evaluation(**{name: getattr(plan, name) for name in names}, violations=())


def shares(problem: Problem, plan: Evaluation, robot: str, task: str) -> tuple[TimeShare, ...]:
    """Where the response time is spent, largest first. Empty if there is no answer."""
    if (total := plan.tasks[task][robot].response_time) == math.inf:
        return ()
    seconds: dict[tuple[str, ...], float] = defaultdict(float)
    latency: dict[tuple[str, ...], float] = defaultdict(float)
    alone = timeline_in(problem, plan, robot, task)
    if problem.is_under_load and _clearly_less(alone.response_time, total):
        seconds[()] = total - alone.response_time
    for step in alone.critical_path:
        if step.kind == "run":
            seconds[step.source,] += step.seconds
        for ends, delay, sending in _hops(problem, step.source, step.target, step.size):
            ends = ends[::-1] if ends[::-1] in seconds else ends
            seconds[ends] += delay + sending
            latency[ends] += delay
    largest_first = sorted(seconds, key=seconds.__getitem__, reverse=True)
    return tuple(
        TimeShare(key, seconds[key], latency[key]) for key in largest_first if seconds[key]
    )


def _slowest_request(problem: Problem, plan: Evaluation, task: str) -> SlowestRequest:
    robots = plan.tasks[task]
    robot = max(robots, key=lambda name: robots[name].response_time)
    seconds = robots[robot].response_time
    return SlowestRequest(task, robot, seconds, shares(problem, plan, robot, task))


def _hops(
    problem: Problem, source: str, target: str, size: float
) -> Iterator[tuple[tuple[str, str], float, float]]:
    asking = [(target, source, 0.0)] if problem.dispatch == "pull" else []
    for start, end, carried in (*asking, (source, target, size)):
        for ends in pairwise(problem.network.route(start, end, carried)):
            if link := problem.network.link(*ends):
                yield ends, link.latency, carried / link.bandwidth


def _other_hosts(problem: Problem, name: str, host: str) -> list[str]:
    """With `queueing` a robot's own copy is `requester`, so its name is no other host for it."""
    pins = [problem.machines[robot].pins or {} for robot in problem.users_of(name)]
    is_held = any if problem.algorithms[name].has_one_host else all
    if pins and is_held(name in each for each in pins):
        return []
    same = {host, *problem.robots} if problem.is_under_load and host == REQUESTER else {host}
    barred = {m for m, x in problem.provenance.runtime.get(name, {}).items() if x == INFINITE}
    return [each for each in problem.hosts_for(name) if each not in same and each not in barred]


def _rank(plan: Evaluation) -> tuple[bool, float, float, float]:
    return not plan.feasible, plan.value, plan.time, plan.memory


def _try_moves(
    problem: Problem,
    plan: Evaluation,
    found: dict[str, Placement],
    robot: str,
    clock: Clock,
    doing: Callable[[str], None],
) -> None:
    """In rounds, so that every algorithm gets its likeliest host before any gets its second."""
    waiting = {name: _likeliest_first(problem, plan, name, robot) for name in found}
    began = clock.seconds
    timeline_in(problem, plan, robot)
    seconds_a_move = (clock.seconds - began) * len(problem.robots) / 2
    while waiting:
        for name, hosts in list(waiting.items()):
            if clock.expired or clock.remaining <= seconds_a_move:
                return
            if (host := next(hosts, None)) is None:
                del waiting[name]
                continue
            doing(f"trying {name} on {host}")
            moved = _moved(problem, plan, name, host)
            best = min(found[name].move or moved, moved, key=_rank)
            tried = found[name].hosts_tried + 1
            found[name] = dataclasses.replace(found[name], move=best, hosts_tried=tried)


def _moved(problem: Problem, plan: Evaluation, name: str, host: str) -> Evaluation:
    """The robots that use the algorithm's usual host go to `host`, unless they are pinned."""
    routes = None
    if problem.is_under_load:
        usual = plan.assignment[name]
        routes = {
            robot: {**route, name: host}
            if route.get(name) == usual and name not in (problem.machines[robot].pins or {})
            else route
            for robot, route in plan.routes.items()
        }
    changed = {**plan.assignment, name: host}
    dealt = _shares_moved(problem, plan, name, host)
    return evaluate(
        problem, changed, plan.order, objective=plan.objective, routes=routes, shares=dealt
    )


def _shares_moved(problem: Problem, plan: Evaluation, name: str, host: str) -> Shares:
    """The same for each route of a task whose frames are dealt."""

    def moved(robot: str, share: Share) -> Share:
        goes = share.route.get(name) == plan.assignment[name]
        is_pinned = name in (problem.machines[robot].pins or {})
        return Share({**share.route, name: host}, share.share) if goes and not is_pinned else share

    return {
        task: {r: joined_shares([moved(r, x) for x in dealt], r) for r, dealt in robots.items()}
        for task, robots in plan.shares.items()
    }


def _likeliest_first(problem: Problem, plan: Evaluation, name: str, robot: str) -> Iterator[str]:
    """The other hosts, by what `robot` would wait for this algorithm and its transfers alone."""
    algorithm, move = problem.algorithms[name], problem.network.move

    def machine(host: str) -> str:
        return robot if host == REQUESTER else host

    later = (each for each in problem.successors[name] if name in problem.waited_for[each])
    senders = [machine(plan.assignment[each]) for each in problem.waited_for[name]] or [robot]
    takers = [machine(plan.assignment[each]) for each in later] or [robot]

    def seconds(host: str) -> float:
        there = machine(host)
        running = algorithm.runtime_on(problem.machines[there]) or 0.0
        arriving = max(move(sender, there, 0) for sender in senders)
        return arriving + running + max(move(there, taker, 0) for taker in takers)

    others = _other_hosts(problem, name, plan.assignment[name])
    # One robot as host looks free to that robot, but not to the rest of the fleet.
    yield from sorted(others, key=lambda host: (host in problem.robots, seconds(host)))


def _try_resolves(
    problem: Problem,
    plan: Evaluation,
    found: dict[str, Placement],
    clock: Clock,
    doing: Callable[[str], None],
) -> None:
    names = [name for name, placement in found.items() if placement.other_hosts]
    try:
        clock.check()
        planner = planner_for(problem)
        for done, name in enumerate(names):
            clock.check()
            doing(f"solving without the host of {name}, {done + 1} of {len(names)}")
            # Most end early, so each may take a few fair shares of the time that is left.
            share = clock.share(min(1, 3 / (len(names) - done + 2)))
            found[name] = _resolved(planner, plan, found[name], share)
    except OutOfTimeError:
        return


def _resolved(
    planner: AnyPlanner, plan: Evaluation, placement: Placement, clock: Clock
) -> Placement:
    """The host is barred in the limits: a narrower `allowed` would change T0 and M0."""
    problem, move, limits = planner.problem, placement.move, planner.limits()
    others = _other_hosts(problem, placement.algorithm, placement.host)
    kept = np.isin([*problem.machines, REQUESTER], others)
    limits.hosts[problem.order.index(placement.algorithm)] &= kept
    result = planner.exact(plan.objective, limits, clock, [NamedPlan.of(move or plan)])
    proven, best = result.status in (OPTIMAL, INFEASIBLE), None
    if result.feasible:
        best = evaluation_of(problem, result)
        if move and move.feasible and not _clearly_less(best.value, move.value):
            # Of equally good plans, the one that moves nothing else is the plainest to read.
            best = move if proven else None
    return dataclasses.replace(placement, resolved=best, proven=proven)


def _clearly_less(value: float, other: float) -> bool:
    return value < other and not math.isclose(value, other, rel_tol=1e-9)
