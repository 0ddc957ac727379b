"""A problem as arrays.

Algorithms are numbered in `problem.order` and machines in the file's order. A host is a machine's
number, or `requester`, which comes after the last machine.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roboalloc_ros.model.arrays import FAR, NEVER, Flags, Floats, Ints
from roboalloc_ros.model.costs.limits import ROUNDING
from roboalloc_ros.model.costs.objectives import by_reference_rank
from roboalloc_ros.model.parts import REQUESTER, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.model.transfers.transfer_times import transfer_times_of


@dataclass(frozen=True)
class Limits:
    """What a plan must keep: hosts by algorithm, memory and load by machine, deadline by robot.

    Under load, deadlines are by column: a task of a robot. So is the part of its demand that must
    be `served`.

    Throughout the solver, a machine's memory and its limit both include its `background`.
    """

    hosts: Flags
    memory: Floats
    load: Floats
    deadline: Floats
    served: Floats | float = 0.0


class Instance:
    """A problem's graph, runtimes, allowed hosts and transfer times, as arrays."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.names = problem.order
        self.machines = list(problem.machines.values())
        self.host_names = [*problem.machines, REQUESTER]
        self.requester = len(self.machines)
        self.is_robot = np.array([machine.is_robot for machine in self.machines])
        self.robots = np.flatnonzero(self.is_robot)
        self.slots = np.array([machine.slots or 0 for machine in self.machines])
        self.background = np.array([machine.background for machine in self.machines], dtype=float)
        self.has_slots = bool(self.slots.any())
        self.counts_return = True
        self.algorithms = [problem.algorithms[name] for name in self.names]
        self._read_graph()
        self._read_needs()
        self._read_hosts()
        self._read_sizes()

    def limits(self, pins: Mapping[str, str] | None = None) -> Limits:
        """The problem's own limits, widened by the allowance for rounding."""
        hosts = self.allowed.copy()
        for name, host in (pins or {}).items():
            hosts[self.position[name]] = np.arange(self.requester + 1) == self.host_index[host]
        deadlines = (each.deadline for each in robot_tasks(self.problem))
        slack = 1 + ROUNDING
        return Limits(
            hosts,
            np.array([machine.memory for machine in self.machines]) * slack + self.background,
            np.where(self.slots > 0, self.slots, math.inf) * self.problem.max_load * slack,
            np.array([NEVER if deadline is None else deadline * slack for deadline in deadlines]),
        )

    def no_limits(self) -> Limits:
        memory, load = np.full((2, self.requester), math.inf)
        return Limits(self.allowed.copy(), memory, load, np.full(len(self.robots), NEVER))

    def first_hosts(self, hosts: Flags, rank: Ints) -> Ints:
        """For each algorithm, the host of least rank that its robots can reach, else of all."""
        return np.where(hosts, rank + len(rank) * ~self.reachable, 2 * len(rank)).argmin(1)

    def assignment(self, hosts: Ints) -> dict[str, str]:
        chosen = dict(zip(self.names, hosts.tolist(), strict=True))
        return {name: self.host_names[chosen[name]] for name in self.problem.algorithms}

    @cached_property
    def host_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.host_names)}

    @cached_property
    def reference_rank(self) -> Ints:
        ranked = by_reference_rank(self.problem, self.host_names)
        return np.argsort([self.host_index[name] for name in ranked])

    @cached_property
    def local_rank(self) -> Ints:
        """`requester`, robots, other tiers, fog, cloud; by name within each."""
        ranked = by_reference_rank(self.problem, self.host_names, nearest_first=True)
        return np.argsort([self.host_index[name] for name in ranked])

    @cached_property
    def reachable(self) -> Flags:
        """By algorithm and host: whether every robot that needs it has a route there and back."""
        robots, machines = self.robots[:, None], np.arange(self.requester)
        joined = self.transfers.are_joined(robots, machines)
        reachable = np.ones_like(self.allowed)
        if not joined.all():
            for members in self.classes:
                reachable[self.needed[:, members[0]], :-1] &= joined[members].all(0)
        return reachable

    def _read_graph(self) -> None:
        self.position = self.problem.concurrency.position
        self.before = [[self.position[name] for name in each.after] for each in self.algorithms]
        self.behind: list[list[int]] = [[] for _ in self.names]
        edges = [(j, i) for i, earlier in enumerate(self.before) for j in earlier]
        for earlier, later in edges:
            self.behind[earlier].append(later)
        self.edge_source, self.edge_target = np.array(edges, dtype=np.intp).reshape(-1, 2).T
        self.hears = np.array([algorithm.hears_robot for algorithm in self.algorithms])

    def _read_needs(self) -> None:
        """Robots that ask for the same results form a class. Both tables are algorithm x robot."""
        classes: dict[tuple[str, ...], list[int]] = {}
        for index, robot in enumerate(self.problem.robots):
            classes.setdefault(self.problem.results_for(robot), []).append(index)
        self.classes = [np.array(members) for members in classes.values()]
        self.needed = np.zeros((len(self.names), len(self.robots)), dtype=bool)
        self.returned = np.zeros_like(self.needed)
        for results, members in zip(classes, self.classes, strict=True):
            needed = self.problem.needed_by(self.problem.robots[members[0]])
            self.needed[np.array([self.position[n] for n in needed])[:, None], members] = True
            self.returned[np.array([self.position[n] for n in results])[:, None], members] = True

    def _read_hosts(self) -> None:
        """Machines that no algorithm tells apart are looked up once."""
        named = {label for each in self.algorithms for label in each.runtime}
        named.update(label for each in self.algorithms for label in each.allowed or ())
        kinds: dict[tuple[str, ...], tuple[int, Machine]] = {}
        kind = []
        for machine in self.machines:
            labels = tuple(label for label in machine.labels if label in named)
            number, _ = kinds.setdefault(labels, (len(kinds), machine))
            kind.append(number)
        samples = [machine for _, machine in kinds.values()]
        seconds = np.array([[a.runtime_on(m) for m in samples] for a in self.algorithms], float)
        admitted = np.array([[a.allows(m) for m in samples] for a in self.algorithms])
        self.runtime = np.where(np.isnan(seconds), FAR, seconds)[:, kind]
        self.own_runtime = np.where(self.needed, self.runtime[:, self.robots], 0.0)
        on_requester = np.array([algorithm.allows_requester for algorithm in self.algorithms])
        on_requester &= (self.own_runtime < FAR).all(1)
        self.allowed = np.column_stack([admitted[:, kind] & (self.runtime < FAR), on_requester])

    def _read_sizes(self) -> None:
        figures = [(a.input, a.output, a.data.size if a.data else 0) for a in self.algorithms]
        sizes = sorted({0, *(size for three in figures for size in three)})
        index = {size: place for place, size in enumerate(sizes)}
        indices = np.array([[index[size] for size in three] for three in figures])
        self.input_size, self.output_size, self.data_size = indices.T
        sources = (self.host_index[a.data.source] if a.data else -1 for a in self.algorithms)
        self.data_source = np.array(list(sources))
        self.fetching = np.flatnonzero(self.data_source >= 0)
        self.transfers = transfer_times_of(self.problem, np.array(sizes, dtype=float))
