"""Why there is no plan: a small set of limits that cannot all be kept."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Floats
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver.bounding.layout import Columns, Rows
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.instance import Instance, Limits
from roboalloc_ros.solver.core.ranking import TOLERANCE, Ranking
from roboalloc_ros.solver.core.usage import UNPLACED, UsageModel
from roboalloc_ros.solver.exact.tree import SearchTree
from roboalloc_ros.solver.search import MOST_CELLS, Search

_EFFORT_A_TRIAL = 20_000
_MOST_NAMED = 8


class _Limit(NamedTuple):
    """One limit of the problem. `kind` is a field of `Limits`, and `at` a place in it."""

    kind: str
    at: int


class Conflicts:
    """Finds a few limits that cannot all be kept.

    It drops limits for as long as the rest are proven to leave no plan.
    """

    def __init__(
        self, instance: Instance, usage_model: UsageModel, limits: Limits, clock: Clock
    ) -> None:
        self._instance = instance
        self._usage_model = usage_model
        self._limits = limits
        self._clock = clock

    def reason(self) -> str:
        limits = self._limits
        if (overfull := np.flatnonzero(self._usage_model.idle > limits.memory)).size:
            return self._alone(_Limit("memory", int(overfull[0])))
        if (limits.deadline < NEVER).any():
            overdue = self._least_times - limits.deadline * (1 + TOLERANCE)
            if overdue.max() > 0:
                return self._alone(_Limit("deadline", int(overdue.argmax())))
        present = {
            "deadline": limits.deadline < NEVER,
            "memory": limits.memory < math.inf,
            "load": (limits.load < math.inf) & self._usage_model.has_load,
            "hosts": (limits.hosts != self._instance.allowed).any(1),
        }
        every = [_Limit(kind, int(at)) for kind in present for at in np.flatnonzero(present[kind])]
        if not every or self._leave_no_plan([]):
            return self._no_route()
        conflict = self._shrink(every)
        if len(conflict) == 1:
            return self._alone(conflict[0])
        named = [self._name(limit) for limit in conflict[:_MOST_NAMED]]
        more = f"; and {len(conflict) - _MOST_NAMED} more" if conflict[_MOST_NAMED:] else ""
        return f"no plan keeps these limits together: {'; '.join(named)}{more}. Relax one or more"

    def _shrink(self, conflict: list[_Limit]) -> list[_Limit]:
        """Try to drop halves, then quarters, down to single limits."""
        chunk = len(conflict)
        while chunk > 1:
            chunk = (chunk + 1) // 2
            for first in reversed(range(0, len(conflict), chunk)):
                rest = conflict[:first] + conflict[first + chunk :]
                if rest and self._leave_no_plan(rest):
                    conflict = rest
        return conflict

    def _leave_no_plan(self, kept: list[_Limit]) -> bool:
        if self._clock.expired:
            return False
        search = Search(self._ranking(kept), self._clock, effort=_EFFORT_A_TRIAL, any_plan=True)
        return search.run().proven and search.ranking.best is None

    def _ranking(self, kept: list[_Limit]) -> Ranking:
        limits = self._instance.no_limits()
        for kind, at in kept:
            getattr(limits, kind)[at] = getattr(self._limits, kind)[at]
        return Ranking(self._instance, self._usage_model, limits, "time alone")

    def _name(self, limit: _Limit) -> str:
        instance, figure = self._instance, getattr(self._limits, limit.kind)[limit.at]
        if limit.kind == "hosts":
            return (
                f"the pin of {instance.names[limit.at]} to {instance.host_names[figure.argmax()]}"
            )
        if limit.kind == "deadline":
            robot = instance.problem.robots[limit.at]
            return f"the deadline of {robot} ({format_seconds(figure)})"
        machine = instance.machines[limit.at]
        if limit.kind == "memory":
            return f"the memory of {machine.name} ({format_bytes(figure - machine.background)})"
        most = f"max_load {instance.problem.max_load:g} x {machine.slots} slots"
        return f"the load on {machine.name} at the robots' rate ({most})"

    def _alone(self, limit: _Limit) -> str:
        if limit.kind == "hosts":
            return f"no chain of links serves {self._name(limit)}; drop the pin, or add a link"
        figure, least = getattr(self._limits, limit.kind)[limit.at], ""
        if limit.kind == "memory" and (size := self._least_memory(limit.at)) > figure:
            size -= self._instance.background[limit.at]
            least = f": it needs at least {format_bytes(size)}"
        if limit.kind == "deadline" and (seconds := self._least_times[limit.at]) > figure:
            least = f": an answer takes at least {format_seconds(seconds)}"
        remedy = "add slots, lower a rate" if limit.kind == "load" else "raise it"
        return f"no plan keeps {self._name(limit)}{least}; {remedy}, or allow more hosts"

    def _least_memory(self, machine: int) -> float:
        """With only the algorithms that have no choice."""
        allowed = self._instance.allowed
        hosts = np.where(allowed.sum(1) == 1, allowed.argmax(1), UNPLACED)
        watched = np.arange(self._instance.requester) == machine
        return float(self._usage_model.usage(hosts, watched).memory[machine])

    @cached_property
    def _least_times(self) -> Floats:
        """A bound on each robot's response time with no limits at all; 0 where none is at hand."""
        instance, ranking = self._instance, self._ranking([])
        columns, robots = Columns(instance, instance.allowed), len(instance.robots)
        if columns.cells_a_row * robots <= MOST_CELLS and not self._clock.expired:
            with suppress(OutOfTimeError):
                rows = Rows(instance, ranking.reference_times, robots)
                tree = SearchTree(ranking, columns, rows, self._clock)
                if outlook := tree.bounder.tighten(tree.root()):
                    return outlook.floor[:robots]
        return np.zeros(robots)

    def _no_route(self) -> str:
        instance = self._instance
        for algorithm in np.flatnonzero(~(instance.allowed & instance.reachable).any(1))[:1]:
            name, host = instance.names[algorithm], instance.allowed[algorithm].argmax()
            cut_off = ~instance.transfers.are_joined(instance.robots, host)
            robot = instance.problem.robots[(cut_off & instance.needed[algorithm]).argmax()]
            return (
                f"no host of {name} can serve every robot: no chain of links leads from {robot} "
                f"to {instance.host_names[host]} and back; add a link, or allow it on 'requester'"
            )
        return (
            "in every plan some input, output or stored data has no chain of links to travel by; "
            "add the missing links, in both directions"
        )
