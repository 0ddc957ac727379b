"""What makes one plan better than another, and the best plan so far."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Floats, Ints
from roboalloc_ros.model.costs.objectives import Scale
from roboalloc_ros.solver.core.instance import Instance, Limits
from roboalloc_ros.solver.core.schedule import Schedule
from roboalloc_ros.solver.core.usage import Usage, UsageModel

TOLERANCE = 1e-11
"""Figures closer than this share are equal: sums taken in another order differ by less."""

CRITERIA = {
    "time": ("time", "memory"),
    "memory": ("memory", "total", "spread", "time"),
    "balanced": ("balanced", "time"),
    "time alone": ("time",),
}
"""Each objective, and then its tie-breaks."""

Key = tuple[float, ...]


@dataclass(frozen=True)
class Plan:
    """A scored plan: hosts, order, each robot's response time, and the key that ranks it."""

    hosts: Ints
    order: Sequence[int]
    times: Floats
    key: Key


class Ranking:
    """Scores plans exactly, keeps the best, and tells which bounds could still beat it."""

    def __init__(
        self, instance: Instance, usage_model: UsageModel, limits: Limits, objective: str
    ) -> None:
        self.instance = instance
        self.usage_model = usage_model
        self.limits = limits
        self.objective = objective
        self.criteria = CRITERIA[objective]
        self.watched = instance.is_robot | (limits.memory < math.inf)
        self.best: Plan | None = None
        self.breaks_ties = True
        reference = instance.first_hosts(instance.allowed, instance.reference_rank)
        self._reference = Schedule(instance, reference)
        self._reference_usage = usage_model.usage(reference, self.watched)
        self.reference_times = self._reference.times()
        memory = float(self._reference_usage.memory[instance.robots].max())
        self.scale = Scale.of_reference(norm(self.reference_times), memory)

    @property
    def value(self) -> float:
        return self.best.key[0] if self.best else math.inf

    def key(self, time: float, memory: Floats) -> Key:
        """The criteria of a plan with this T, and this memory on each machine."""
        robots = memory[self.instance.robots]
        most = float(robots.max())
        figures = {"time": time, "memory": most, "balanced": self.scale.distance(time, most)}
        if self.objective == "memory":
            figures.update(total=float(robots.sum()), spread=spread(robots))
        return tuple(figures[criterion] for criterion in self.criteria)

    def could_win(self, bounds: Sequence[Any]) -> Any:
        """Whether a plan at these lower bounds would beat the best. Arrays give arrays."""
        if not self.best:
            return bounds[0] < math.inf
        wins, level = self.is_below(bounds[0]), True
        for index in range(1, len(bounds) if self.breaks_ties else 0):
            level = level & (bounds[index - 1] <= self.best.key[index - 1] * (1 + TOLERANCE))
            wins = wins | (level & (bounds[index] < self.best.key[index] * (1 - TOLERANCE)))
        return wins

    def is_below(self, bound: Any) -> Any:
        """Whether the objective itself could still fall, tie-breaks aside."""
        return bound < self.value * (1 - TOLERANCE)

    def fits(self, usage: Usage) -> bool:
        limits = self.limits
        return bool((usage.memory <= limits.memory).all() and (usage.load <= limits.load).all())

    def score(self, hosts: Ints, usage: Usage, orders: list[Sequence[int]] | None = None) -> Plan:
        """The plan with the best of `orders` or a few likely ones, within the limits or not."""
        schedule = Schedule(self.instance, hosts)
        if not self.instance.has_slots:
            return self.plan(hosts, range(len(hosts)), schedule.times(), usage)
        orders = orders or schedule.likely_orders()
        plans = [self.plan(hosts, order, schedule.times(order), usage) for order in orders]
        return min(plans, key=lambda plan: (not self.is_on_time(plan.times), plan.key))

    def plan(self, hosts: Ints, order: Sequence[int], times: Floats, usage: Usage) -> Plan:
        return Plan(hosts, order, times, self.key(norm(times), usage.memory))

    def is_on_time(self, times: Floats) -> bool:
        return bool((times <= self.limits.deadline).all())

    def offer(
        self, hosts: Ints, usage: Usage | None = None, order: Sequence[int] | None = None
    ) -> bool:
        """Keep this choice of hosts if it is the best so far."""
        usage = usage or self.usage_model.usage(hosts, self.watched)
        return self.fits(usage) and self.keep(self.score(hosts, usage, [order] if order else None))

    def offer_reference(self) -> None:
        """The reference plan, which is scored already unless pins or queues change it."""
        instance, usage = self.instance, self._reference_usage
        hosts = instance.first_hosts(self.limits.hosts, instance.reference_rank)
        if instance.has_slots or not np.array_equal(hosts, self._reference.hosts):
            self.offer(hosts)
        elif self.fits(usage):
            self.keep(self.plan(hosts, range(len(hosts)), self.reference_times, usage))

    def keep(self, plan: Plan) -> bool:
        """As `offer`, for a scored plan that fits its machines."""
        wins = self.is_on_time(plan.times) and bool(self.could_win(plan.key))
        if wins:
            self.best = plan
        return wins


def norm(times: Floats) -> float:
    total = math.sqrt(times @ times)
    return total if total < NEVER else math.inf


def spread(memory: Floats) -> float:
    """Ranks plans of equal total memory as their variance does.

    The mean is added so that rounding in a deviation near 0 stays within the relative tolerance.
    """
    mean = memory.sum() / len(memory)
    return float(mean + np.sqrt(np.square(memory - mean).sum() / len(memory)))
