"""What a better plan gains over the one in force, and whether that covers a charge for moving."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.evaluation import Evaluation, reference_scale
from roboalloc_ros.model.figures import TaskFigures
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.model.variants import mean_quality
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.under_load.tolls import DROPPING_TOLL, FEW_DROPPED, MANY_DROPPED

TaskKey = tuple[str, str]
"""A task, and its robot."""
Hosts = frozenset[tuple[str, str]]
"""Each algorithm of a task, with each host that it has."""

_JITTER_SECONDS = 0.002  # a busy computer's scheduler adds that much to any time
_LEFT = 0.25  # of the frames that a host had; a plan that spreads them leaves it more
_AFFECTED = 0.02  # a smaller change of a response time is within the model's error


class Gain:
    """`affected` are the tasks whose figures would change, and `moved` those whose hosts would."""

    def __init__(self, problem: Problem, current: Evaluation, best: Result) -> None:
        self.current = current
        self._problem = problem
        self._best = best
        self._before, self._after = before, after = _by_key(current), _by_key(best)
        self.affected = {key for key in before if _differ(before[key], after[key])} or set(before)
        self.changes_variants = current.variants != best.variants
        self.lowers_quality = mean_quality(problem, best.variants) < mean_quality(
            problem, current.variants
        )
        hosts = {key: (_hosts(current, key), _hosts(best, key)) for key in before}
        self.moved = {key: (old, new) for key, (old, new) in hosts.items() if old != new}

    def __str__(self) -> str:
        current, best = self.current, self._best
        time = f"{format_seconds(current.time)} to {format_seconds(best.time)}"
        memory = f"{format_bytes(current.memory)} to {format_bytes(best.memory)}"
        alike = format_bytes(current.memory) == format_bytes(best.memory)
        return f"moving takes T from {time}" + ("" if alike else f", and M from {memory}")

    @property
    def leaves_a_host(self) -> bool:
        """Or leaves it next to nothing."""
        pairs = ((_loads(self._before[key]), _loads(self._after[key])) for key in self._before)
        return any(new[step] < _LEFT * share for old, new in pairs for step, share in old.items())

    def covers(self, charge: float) -> bool:
        """Whether the better plan still wins if it must first save this share of time or memory.

        To mend a broken limit is worth any charge that can be paid at all. So is a change of
        variants, which the solver makes only with room to spare.
        """
        problem, current, memory = self._problem, self.current, self._best.memory
        is_called_for = self.changes_variants or not current.feasible
        if charge >= 1 or is_called_for:
            return charge <= 1 and is_called_for
        if memory < current.memory:
            memory = min(memory / (1 - charge), current.memory)
        time = self._time(charge) / (1 + self._frames_won())
        if problem.objective == "balanced":
            return reference_scale(problem).distance(time, memory) < current.value
        if problem.objective == "memory" and self._best.memory != current.memory:
            return memory < current.memory
        return time < current.time

    def _frames_won(self) -> float:
        """The solver prefers a plan that serves every frame. So those frames count as gain."""
        before, after = _dropped(self._before), _dropped(self._after)
        ends_dropping = after <= FEW_DROPPED and before >= MANY_DROPPED
        return DROPPING_TOLL + before if ends_dropping and self._problem.counts_staleness else 0.0

    def _time(self, charge: float) -> float:
        """T of the better plan. Only the affected robots pay, and only in the task that gains most.

        Otherwise a large fleet would hide a few that suffer, and a task that hardly changes would
        keep another from a great gain. They pay a share of their response time: staleness holds
        half a camera's period too, which would keep a slow camera from ever moving.
        """
        gainer = max(sorted({task for task, _ in self.affected}), key=self._ratio)
        theirs = sorted(key for key in self.affected if key[0] == gainer)
        response = math.hypot(*(self._after[key].response_time for key in theirs))
        fee = response * charge / (1 - charge) + _JITTER_SECONDS
        costs = {key: figures.cost for key, figures in self._after.items()}
        # Their norm is all that counts, so one of them can stand for all.
        costs |= dict.fromkeys(theirs, 0.0) | {theirs[0]: self._norm(self._after, gainer) + fee}
        every = robot_tasks(self._problem)
        return fleet_time_of(self._problem).of([costs[each.key] for each in every])

    def _ratio(self, task: str) -> float:
        """By how much this task's gain divides T."""
        old, new = (self._norm(x, task) + _JITTER_SECONDS for x in (self._before, self._after))
        return (old / new) ** next(iter(self._best.tasks[task].values())).importance

    def _norm(self, figures: Mapping[TaskKey, TaskFigures], task: str) -> float:
        return math.hypot(*(figures[key].cost for key in self.affected if key[0] == task))


def _by_key(plan: Evaluation | Result) -> dict[TaskKey, TaskFigures]:
    return {(task, r): each for task, robots in plan.tasks.items() for r, each in robots.items()}


def _dropped(figures: Mapping[TaskKey, TaskFigures]) -> float:
    parts = [1 - each.rate / each.demand for each in figures.values() if each.demand]
    return sum(parts) / max(len(parts), 1)


def _differ(before: TaskFigures, after: TaskFigures) -> bool:
    felt = _AFFECTED * min(before.response_time, after.response_time)
    return not math.isclose(before.cost, after.cost, abs_tol=felt)


def _hosts(plan: Evaluation | Result, key: TaskKey) -> Hosts:
    """Another variant counts as another host."""
    own = plan.variants.get(key[1], {})
    return frozenset(
        (f"{n} ({own[n]})" if n in own else n, x) for n, x in _loads(plan.tasks[key[0]][key[1]])
    )


def _loads(figures: TaskFigures) -> dict[tuple[str, str], float]:
    """The share of its frames that each algorithm gets on each host."""
    found: dict[tuple[str, str], float] = defaultdict(float)
    for route, share in [(x.route, x.share) for x in figures.shares] or [(figures.route, 1.0)]:
        for step in route.items():
            found[step] += share
    return found
