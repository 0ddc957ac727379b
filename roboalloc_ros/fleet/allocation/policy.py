"""When to leave the plan in force. Changes of the fleet count at once; drift must prove itself."""

from __future__ import annotations

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.evaluation import Evaluation, evaluate, reference_scale
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver import Result

_PERSIST_SECONDS = 4.0
_JITTER_SECONDS = 0.002
_NAMES_SHOWN = 4


def score(problem: Problem, plan: AssignmentMap) -> Evaluation | None:
    """The map on this problem's figures; None if one of its hosts is no longer to be had."""
    try:
        return evaluate(problem, plan.hosts, tuple(plan.hosts))
    except ProblemError:
        return None


def fleet_change(problem: Problem, planned_for: Problem | None, plan: AssignmentMap) -> str:
    """What has happened to the fleet since the map was made, if anything."""
    if planned_for is None:
        return "first plan"
    now, then = problem.machines.keys(), planned_for.machines.keys()
    changes = ((then - now, "left"), (now - then, "joined"))
    if told := [f"{_some(names)} {verb}" for names, verb in changes if names]:
        return "; ".join(told)
    for name, host in plan.hosts.items():
        if host not in problem.hosts_for(name):
            return f"{name} can no longer run on {host}"
    return ""


class Drift:
    """Decides when changed measurements are worth a new plan.

    The new plan must win by a margin, and go on doing so for a while.
    """

    def __init__(self, min_gain: float) -> None:
        self._handicap = 1 / max(1 - min_gain, 1e-6)
        self._since: float | None = None

    def reset(self) -> None:
        self._since = None

    def reason(self, problem: Problem, current: Evaluation, best: Result, now: float) -> str:
        """Why to move to `best` now; empty to stay."""
        if current.feasible and not self._wins(problem, current, best):
            self.reset()
            return ""
        self._since = now if self._since is None else self._since
        if now - self._since < _PERSIST_SECONDS:
            return ""
        if not current.feasible:
            return f"the plan broke a limit: {current.violations[0]}"
        time = f"{format_seconds(current.time)} to {format_seconds(best.time)}"
        memory = f"{format_bytes(current.memory)} to {format_bytes(best.memory)}"
        alike = format_bytes(current.memory) == format_bytes(best.memory)
        also = "" if alike else f", and M from {memory}"
        return f"measurements drifted: moving takes T from {time}{also}"

    def _wins(self, problem: Problem, current: Evaluation, best: Result) -> bool:
        time = best.time * self._handicap + _JITTER_SECONDS
        if problem.objective == "balanced":
            return reference_scale(problem).distance(time, best.memory) < current.value
        if problem.objective == "memory" and best.memory != current.memory:
            return best.memory * self._handicap < current.memory
        return time < current.time


def _some(names: set[str]) -> str:
    shown = ", ".join(sorted(names)[:_NAMES_SHOWN])
    return f"{shown} and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else shown
