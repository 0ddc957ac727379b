"""When to leave the plan in force. Changes of the fleet count at once; drift must prove itself."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.wire.dealt_routes import dealt_hosts
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.evaluation import Evaluation, check_own_host, evaluate, reference_scale
from roboalloc_ros.model.figures import TaskFigures
from roboalloc_ros.model.parts import Share, Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.model.routes import Routes, Staffing, machine_of
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver import Result

Value = TypeVar("Value")

_PERSIST_SECONDS = 4.0
_JITTER_SECONDS = 0.002
_AFFECTED = 0.02
_NEW_DEMAND = 1.25
_SWING_SECONDS = 300.0
_MOST_SWINGS = 4


def routes_in(problem: Problem, plan: AssignmentMap) -> Routes:
    """The map's routes for this problem's robots. One that it does not know takes the usual."""
    routes, usual = plan.routes, plan.hosts
    return {robot: only_known(problem, routes.get(robot, usual)) for robot in problem.robots}


def only_known(problem: Problem, by_algorithm: Mapping[str, Value]) -> dict[str, Value]:
    """Without the algorithms of tasks that are left out of this problem."""
    return {name: each for name, each in by_algorithm.items() if name in problem.algorithms}


def known_shares(problem: Problem, shares: Shares | None) -> Shares | None:
    """Only those of tasks that have frames to deal in this problem, and may still deal them."""
    kept: dict[str, dict[str, tuple[Share, ...]]] = {}
    for each in robot_tasks(problem) if shares else ():
        dealt = (shares or {}).get(each.task.name, {}).get(each.robot)
        if dealt and each.rate and not _dealt_state(problem, dealt):
            kept.setdefault(each.task.name, {})[each.robot] = dealt
    return kept or None


def _dealt_state(problem: Problem, dealt: Sequence[Share]) -> list[str]:
    """That an algorithm is a class, and so may keep state, can come to light after the plan."""
    names = (n for n, x in problem.algorithms.items() if n in dealt[0].route and not x.may_be_dealt)
    return [name for name in names if len({each.route[name] for each in dealt}) > 1]


def with_newcomers_free(problem: Problem, plan: AssignmentMap) -> Problem:
    """For a solve: robots that the map does not know start on a host that is gone.

    So they take whatever place is best, and no robot that is being served moves in their stead.
    """
    newcomers = set(problem.robots).difference(each.robot for each in plan.predictions)
    if not (problem.queueing and plan.predictions and newcomers):
        return problem
    nowhere = dict.fromkeys(problem.algorithms, "no machine at all")
    return replace(problem, routes={**(problem.routes or {}), **dict.fromkeys(newcomers, nowhere)})


def score(
    problem: Problem,
    plan: AssignmentMap,
    staffing: Staffing | None = None,
    shares: Shares | None = None,
) -> Evaluation | None:
    """The map on this problem's figures; None if one of its hosts is no longer to be had."""
    routes, shares = routes_in(problem, plan), known_shares(problem, shares)
    try:
        return evaluate(
            problem, plan.hosts, tuple(plan.hosts), routes=routes, staffing=staffing, shares=shares
        )
    except ProblemError:
        return None


def fleet_change(problem: Problem, planned_for: Problem | None, plan: AssignmentMap) -> str:
    """What has happened to the fleet since the map was made, if anything."""
    if planned_for is None:
        return "first plan"
    now, then = problem.machines.keys(), planned_for.machines.keys()
    changes = ((then - now, "left"), (now - then, "joined"))
    if told := [f"{some_names(names)} {verb}" for names, verb in changes if names]:
        return "; ".join(told)
    if lacking := problem.algorithms.keys() - plan.hosts.keys():
        return f"{some_names(lacking)} can run now"
    if gone := plan.hosts.keys() - problem.algorithms.keys():
        return f"{some_names(gone)} can no longer run"
    return _unfit_host(problem, plan, planned_for.shares) or _split_state(
        problem, plan, planned_for.shares
    )


def _unfit_host(problem: Problem, plan: AssignmentMap, shares: Shares | None) -> str:
    steps = [(r, *step) for r, route in routes_in(problem, plan).items() for step in route.items()]
    for robot, name, host in (*steps, *dealt_hosts(known_shares(problem, shares))):
        if not _can_host(problem, name, host, robot):
            return f"{name} can no longer run on {host}"
        pin = (problem.machines[robot].pins or {}).get(name, host)
        if machine_of(pin, robot) != machine_of(host, robot):
            return f"{name} can run on {pin} again, where {robot} is pinned"
    return ""


def _split_state(problem: Problem, plan: AssignmentMap, shares: Shares | None) -> str:
    for dealt in (each for robots in (shares or {}).values() for each in robots.values()):
        if names := _dealt_state(problem, dealt):
            return f"{some_names(names)} may keep state, and must not be dealt"
    for entry in plan.assignments:
        if entry.robots and problem.algorithms[entry.algorithm].has_one_host:
            return f"{entry.algorithm} must have one host"
    return ""


def _can_host(problem: Problem, name: str, host: str, robot: str) -> bool:
    if host in problem.hosts_for(name):
        return True
    if not problem.queueing:
        return False
    try:
        if name in problem.needed_by(robot) or not problem.users_of(name):
            check_own_host(problem, name, host, robot)
    except ProblemError:
        return False
    return True


def demand_change(problem: Problem, before: Problem | None) -> str:
    """Which tasks of which robots have started, stopped or clearly changed their rate."""
    told: dict[str, list[str]] = {"started": [], "stopped": [], "changed rate": []}
    rates = {each.key: each.rate for each in robot_tasks(before)} if before else {}
    for each in robot_tasks(problem):
        now, then = each.rate, rates.get(each.key, each.rate)
        if max(now, then) > _NEW_DEMAND * min(now, then):
            who = f"{each.task.name} on {each.robot}" if problem.has_several_tasks else each.robot
            told["changed rate" if now and then else "started" if now else "stopped"].append(who)
    return "; ".join(f"{some_names(robots)} {verb}" for verb, robots in told.items() if robots)


class Drift:
    """Decides when changed measurements are worth a new plan.

    The new plan must win by a margin among the robots that it affects, and go on doing so for a
    while. A move can itself change what is measured, so each time that robots are sent back to
    where they just were, the next such swing needs a wider margin, and for longer.
    """

    def __init__(self, min_gain: float) -> None:
        self._handicap = 1 / max(1 - min_gain, 1e-6)
        self._since: float | None = None
        self._affected: set[tuple[str, str]] = set()
        self._left: dict[tuple[str, str], float] = {}
        self._swings = 0

    @property
    def is_pending(self) -> bool:
        """Whether a better plan has been seen, and is about to have lasted long enough."""
        return self._since is not None and not self._swings

    def reset(self) -> None:
        self._since = None

    def forget_swings(self) -> None:
        """For when the fleet or its demand has changed, so that going back is no swing."""
        self._left.clear()
        self._swings = 0

    def reason(self, problem: Problem, current: Evaluation, best: Result, now: float) -> str:
        """Why to move to `best` now; empty to stay."""
        memory = _SWING_SECONDS + _PERSIST_SECONDS * 4**self._swings
        self._left = {place: when for place, when in self._left.items() if now - when < memory}
        self._swings *= bool(self._left)
        moved = [r for r, route in best.routes.items() if route != current.routes[r]]
        is_swing = any(_place(robot, best.routes) in self._left for robot in moved)
        swings = self._swings * is_swing
        affected = _affected(current, best)
        handicap = self._handicap ** (1 + swings)
        if current.feasible and not wins(problem, current, best, handicap):
            self.reset()
            return ""
        if self._since is None or affected.isdisjoint(self._affected):
            self._since = now
        self._affected = affected
        if now - self._since < _PERSIST_SECONDS * 4**swings:
            return ""
        self._swings = min(self._swings + is_swing, _MOST_SWINGS)
        self._left.update({_place(robot, current.routes): now for robot in moved})
        if not current.feasible:
            return f"the plan broke a limit: {current.violations[0]}"
        return f"measurements drifted: {gain_of(current, best)}"


def gain_of(current: Evaluation, best: Result) -> str:
    time = f"{format_seconds(current.time)} to {format_seconds(best.time)}"
    memory = f"{format_bytes(current.memory)} to {format_bytes(best.memory)}"
    alike = format_bytes(current.memory) == format_bytes(best.memory)
    return f"moving takes T from {time}" + ("" if alike else f", and M from {memory}")


def _place(robot: str, routes: Routes) -> tuple[str, str]:
    return robot, repr(sorted(routes[robot].items()))


def _by_key(plan: Evaluation | Result) -> dict[tuple[str, str], TaskFigures]:
    return {(task, r): each for task, robots in plan.tasks.items() for r, each in robots.items()}


def _affected(current: Evaluation, best: Result) -> set[tuple[str, str]]:
    """Each task and robot whose time would change."""
    before, after = _by_key(current), _by_key(best)
    changed = {
        key
        for key, figures in before.items()
        if not math.isclose(figures.response_time, after[key].response_time, rel_tol=_AFFECTED)
    }
    return changed or set(before)


def wins(problem: Problem, current: Evaluation, best: Result, handicap: float) -> bool:
    time = _handicapped_time(problem, current, best, handicap)
    if problem.objective == "balanced":
        return reference_scale(problem).distance(time, best.memory) < current.value
    if problem.objective == "memory" and best.memory != current.memory:
        return best.memory * handicap < current.memory
    return time < current.time


def saves_much(problem: Problem, current: Evaluation, best: Result, handicap: float) -> bool:
    """Of time alone, or of memory alone. In a balance, a little memory can outweigh much time."""
    is_quicker = _handicapped_time(problem, current, best, handicap) < current.time
    return is_quicker or best.memory * handicap < current.memory


def _handicapped_time(
    problem: Problem, current: Evaluation, best: Result, handicap: float
) -> float:
    """Only the affected robots bear the handicap, and only in the task that gains most.

    Otherwise a large fleet would hide a few that suffer, and a task that hardly changes would keep
    another from a great gain.
    """
    before, after, affected = _by_key(current), _by_key(best), _affected(current, best)

    def norm(figures: Mapping[tuple[str, str], TaskFigures], task: str) -> float:
        return math.hypot(*(figures[key].response_time for key in affected if key[0] == task))

    def gain(task: str) -> float:
        ratio = (norm(before, task) + _JITTER_SECONDS) / (norm(after, task) + _JITTER_SECONDS)
        return ratio ** next(iter(best.tasks[task].values())).importance

    gainer = max(sorted({task for task, _ in affected}), key=gain)
    times = {key: figures.response_time for key, figures in after.items()}
    theirs = sorted(key for key in affected if key[0] == gainer)
    # Their norm is all that counts, so one of them can stand for all.
    times |= dict.fromkeys(theirs, 0.0)
    times[theirs[0]] = norm(after, gainer) * handicap + _JITTER_SECONDS
    return fleet_time_of(problem).of([times[each.key] for each in robot_tasks(problem)])
