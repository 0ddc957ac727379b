"""Robots that can trade places without changing a plan's worth."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import starmap

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Flags, Ints
from roboalloc_ros.model.parts import Machine
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.solver.core.ranking import Ranking


class Symmetry:
    """Finds the robots that are alike, of which the search need try only one.

    Each property gives every machine a number, which is equal for machines that are alike.
    """

    def __init__(self, ranking: Ranking) -> None:
        self._ranking = ranking

    @cached_property
    def twins(self) -> Ints:
        """Alike in every way, their links included."""
        instance, limits = self._ranking.instance, self._ranking.limits
        links: dict[str, set[Hashable]] = {name: set() for name in instance.problem.machines}
        for link in instance.problem.links:
            links[link.source].add(("to", link.target, link.latency, link.bandwidth))
            links[link.target].add(("from", link.source, link.latency, link.bandwidth))
        deadlines = dict(zip(instance.robots.tolist(), limits.deadline.tolist(), strict=True))
        rates = {each.robot: each.rate for each in robot_tasks(instance.problem)}
        # Stored data picks one of two equal relays by name, so twins may not be relays.
        relaying = instance.fetching.size > 0

        def traits(index: int, machine: Machine) -> Hashable:
            may_relay = relaying and len(links[machine.name]) > 2
            if may_relay or index in instance.data_source:
                return index
            demands = (machine.slots, rates.get(machine.name), deadlines.get(index))
            speeds = (instance.runtime[:, index].tobytes(), frozenset(links[machine.name]))
            return self._stores[index], demands, speeds

        return _number(starmap(traits, enumerate(instance.machines)))

    @cached_property
    def mirrors(self) -> Ints:
        """Alike in all that the objective itself sees: for `memory`, often more than twins."""
        ranking, instance = self._ranking, self._ranking.instance
        machines = np.arange(instance.requester)
        timeless = (
            ranking.objective == "memory"
            and not (instance.fetching.size or ranking.usage_model.has_load)
            and (ranking.limits.deadline >= NEVER).all()
            and instance.transfers.seconds(0, instance.robots[:, None], machines).max() < NEVER
            and instance.transfers.seconds(0, machines, instance.robots[:, None]).max() < NEVER
        )
        return self._stores if timeless else self.twins

    def alike(self, machine: int, others: Ints) -> tuple[Flags, Flags]:
        """Which of `others` are twins of `machine`, and which are only its mirrors."""
        twins = (self.twins[others] == self.twins[machine]) & (others != machine)
        mirrors = (self.mirrors[others] == self.mirrors[machine]) & (others != machine)
        return twins, mirrors & ~twins

    @cached_property
    def _stores(self) -> Ints:
        instance, limits = self._ranking.instance, self._ranking.limits

        def traits(index: int, machine: Machine) -> Hashable:
            if not machine.is_robot:
                return index
            own_limits = (
                limits.memory[index],
                limits.load[index],
                limits.hosts[:, index].tobytes(),
            )
            return machine.reserved, machine.needs, own_limits

        return _number(starmap(traits, enumerate(instance.machines)))


def _number(traits: Iterable[Hashable]) -> Ints:
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(each, len(seen)) for each in traits])
