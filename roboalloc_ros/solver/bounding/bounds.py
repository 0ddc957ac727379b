"""A part of the search space, and the striking of hosts that cannot win within it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Flags, Floats, Ints
from roboalloc_ros.solver.bounding.memory_bound import MemoryBound, MemoryBounder
from roboalloc_ros.solver.bounding.relaxation import Paths, Relaxation
from roboalloc_ros.solver.bounding.slot_bound import add_slot_waits
from roboalloc_ros.solver.core.ranking import TOLERANCE, Key, Ranking, spread
from roboalloc_ros.solver.core.usage import UNPLACED

_WORTH_ANOTHER_PASS = 0.5
"""Passes repeat while one closes this share of what is left between bound and best plan."""


@dataclass
class SearchNode:
    """The plans that keep to `candidates` (algorithm x column).

    `seats` names the pooled machine of an algorithm placed in the pool, and `left` the pooled
    machines that remain to one that has lost some. No such plan ranks before `bound`. The plans
    of a `mirrored` node equal another node's in all but time; a `postponed` one has its hosts
    settled, and only orders left to try.
    """

    candidates: Flags
    bound: Key
    seats: Mapping[int, int] = field(default_factory=dict)
    left: Mapping[int, Ints] = field(default_factory=dict)
    mirrored: bool = False
    postponed: bool = False


class Outlook(NamedTuple):
    """A node's bounds. `time`, `memory` and each of `criteria` are by algorithm and column."""

    paths: Paths
    floor: Floats
    memory_bound: MemoryBound
    time: Floats
    memory: Floats
    criteria: list[Floats]
    least_time: float
    least_memory: float


class Bounder:
    """Works out a node's lower bounds, and strikes the hosts that they rule out."""

    def __init__(self, ranking: Ranking, relaxation: Relaxation) -> None:
        self.ranking = ranking
        self.relaxation = relaxation
        self.columns = relaxation.costs.columns
        self._rows = relaxation.costs.rows
        self._memory_bounder = MemoryBounder(ranking, self.columns)
        self._held = self.columns.fold(self._memory_bounder.held_on_robots)
        deadline = ranking.limits.deadline
        self.has_deadlines = bool((deadline < NEVER).any())
        self.deadline = self._rows.fold(deadline) * (1 + 1e-14)

    def placed(self, node: SearchNode) -> Ints:
        """The host of each algorithm that has only one left."""
        candidates = node.candidates
        hosts = np.where(candidates.sum(1) == 1, self.columns.hosts[candidates.argmax(1)], UNPLACED)
        if node.seats:
            hosts[list(node.seats)] = list(node.seats.values())
        return hosts

    def tighten(self, node: SearchNode) -> Outlook | None:
        """Strike candidates while that raises the bound. None if the node cannot win."""
        self.relaxation.seat(node.seats)
        while memory_bound := self._strike_full_hosts(node):
            before, known = node.candidates, node.bound[0]
            outlook = self._look(node, memory_bound)
            if not self.strike(node, outlook):
                return None
            if np.array_equal(before, node.candidates):
                return outlook
            # A root's first bound is no gain, and a draft helps it more than another pass.
            gain = node.bound[0] - known if known else 0.0
            is_promising = gain > _WORTH_ANOTHER_PASS * (self.ranking.value - node.bound[0])
            if not is_promising and self._memory_bounder.bound(self.placed(node)) is memory_bound:
                return outlook
        return None

    def strike(self, node: SearchNode, outlook: Outlook) -> bool:
        """Drop what cannot beat the best plan, and say whether every algorithm has a host left."""
        alive = node.candidates & self._could_win(outlook.criteria, outlook.memory_bound)
        node.candidates = alive
        if not alive.any(1).all():
            return False
        least = (float(np.where(alive, each, math.inf).min(1).max()) for each in outlook.criteria)
        node.bound = tuple(map(max, node.bound, least))
        return bool(self.ranking.could_win(node.bound))

    def pool_options(
        self, node: SearchNode, outlook: Outlook, algorithm: int
    ) -> tuple[Ints, list[Key]]:
        """The pooled machines on which `algorithm` could still win, best first, with bounds."""
        columns, memory_bound = self.columns, outlook.memory_bound
        machines = node.left.get(algorithm, columns.pooled[columns.in_pool[algorithm]])
        through = self.relaxation.through(algorithm, machines, outlook.paths)
        time = np.maximum(self._time(through, outlook.floor), outlook.least_time)
        memory = np.maximum(memory_bound.peak_by_host[algorithm, machines], outlook.least_memory)
        possible = (time < NEVER) & (memory < math.inf)
        added = memory_bound.added_by_host[algorithm, machines]
        criteria = self._criteria(time, memory, added, memory_bound)
        bounds = [
            np.maximum(new, np.full(len(time), old))
            for new, old in zip(criteria, node.bound, strict=True)
        ]
        kept = np.flatnonzero(possible & self._could_win(bounds, memory_bound))
        kept = kept[np.lexsort([through[kept].sum(1), *(each[kept] for each in reversed(bounds))])]
        return machines[kept], list(zip(*(each[kept].tolist() for each in bounds), strict=True))

    def _strike_full_hosts(self, node: SearchNode) -> MemoryBound | None:
        """Strike the hosts that are full, until no more algorithms are left with only one."""
        ceiling = self._memory_ceiling(node)
        memory_bound = None
        while (latest := self._memory_bounder.bound(self.placed(node))) is not memory_bound:
            if latest is None:
                return None
            memory_bound = latest
            fitting = node.candidates & (memory_bound.peak <= ceiling)
            if not fitting.any(1).all():
                return None
            if np.array_equal(fitting, node.candidates):
                break
            node.candidates = fitting
        return memory_bound

    def _memory_ceiling(self, node: SearchNode) -> float:
        ranking = self.ranking
        if ranking.best and ranking.objective == "memory":
            return ranking.value * (1 + TOLERANCE)
        if ranking.best and ranking.objective == "balanced":
            most = ranking.value * (1 + TOLERANCE)
            time_share = node.bound[1] / ranking.scale.time
            memory_share = math.sqrt(max(most**2 - time_share**2, 0))
            return ranking.scale.memory * memory_share * (1 + TOLERANCE)
        return NEVER

    def _look(self, node: SearchNode, memory_bound: MemoryBound) -> Outlook:
        candidates = node.candidates
        at_home = self._at_home(node)
        paths = self.relaxation.paths(candidates, at_home)
        through = paths.ready + paths.run
        through += paths.rest
        if self.ranking.instance.has_slots:
            add_slot_waits(through, paths, candidates, self.relaxation.costs)
        if at_home is not None:
            own, pooled = (through[:, c, : self._rows.singles] for c in (-2, -1))
            np.minimum(pooled, own, out=pooled, where=at_home)
        floor = np.maximum(through.min(1).max(0), 0)
        time = self._time(through, floor)
        possible = candidates & (time < NEVER)
        time = np.where(possible, time, math.inf)
        memory = np.where(possible, memory_bound.peak, math.inf)
        least_time = float(time.min(1).max())
        least_memory = float(memory.min(1).max())
        added = memory_bound.added
        if self.ranking.objective == "memory":
            added, least_memory = self._packing(node, memory_bound, least_memory)
        time, memory = np.maximum(time, least_time), np.maximum(memory, least_memory)
        criteria = self._criteria(time, memory, added, memory_bound)
        return Outlook(paths, floor, memory_bound, time, memory, criteria, least_time, least_memory)

    def _at_home(self, node: SearchNode) -> Flags | None:
        """By algorithm and robot: whether the robot is still one of its pooled hosts."""
        if not (self.columns.pooled.size and self._rows.singles):
            return None
        instance = self.ranking.instance
        hosts = self.columns.pooled_hosts & node.candidates[:, -1:]
        for algorithm, left in node.left.items():
            kept = hosts[algorithm, left]
            hosts[algorithm] = False
            hosts[algorithm, left] = kept
        hosts[list(node.seats)] = False
        return hosts[:, instance.robots]

    def _time(self, through: Floats, floor: Floats) -> Floats:
        """From response times by row, which it overwrites, to T; NEVER past a deadline."""
        np.maximum(through, floor, out=through)
        flat = through.reshape(-1, len(floor))
        squares = np.square(flat)
        total = squares @ self._rows.weights[:, 0]
        for family in range(1, self._rows.weights.shape[1]):
            np.maximum(total, squares @ self._rows.weights[:, family], out=total)
        time = np.sqrt(total)
        if self.has_deadlines:
            time[(flat > self.deadline).any(1)] = NEVER
        return time.reshape(through.shape[:-1])

    def _packing(
        self, node: SearchNode, memory_bound: MemoryBound, least_memory: float
    ) -> tuple[Floats, float]:
        """What must go on some robot counts towards the total, and towards the average."""
        robots = self.ranking.instance.robots
        owed = np.where(node.candidates & (memory_bound.added > 0), self._held, 0)
        owed = np.where(node.candidates, owed, math.inf).min(1)
        average = (memory_bound.usage.memory[robots].sum() + owed.sum()) / len(robots)
        return memory_bound.added + (owed.sum() - owed)[:, None], max(least_memory, float(average))

    def _criteria(
        self, time: Floats, memory: Floats, added: Floats, memory_bound: MemoryBound
    ) -> list[Floats]:
        ranking = self.ranking
        if ranking.objective == "balanced":
            return [np.hypot(time / ranking.scale.time, memory / ranking.scale.memory), time]
        if ranking.objective != "memory":
            return [time, memory][: len(ranking.criteria)]
        total = memory_bound.usage.memory[ranking.instance.robots].sum() + added
        return [memory, total, np.zeros_like(time), time]

    def _could_win(self, criteria: list[Floats], memory_bound: MemoryBound) -> Flags:
        """The spread counts only at the best plan's total, so its bound is never stored."""
        ranking = self.ranking
        bounds: list[Floats | float] = list(criteria)
        if ranking.objective == "memory" and ranking.best:
            used = memory_bound.usage.memory[ranking.instance.robots]
            bounds[2] = spread(_level_up(used, ranking.best.key[1]))
        return ranking.could_win(bounds)


def _level_up(used: Floats, total: float) -> Floats:
    """The most even way to reach `total` by adding to `used`."""
    rising = np.sort(used)
    above = rising.sum() - rising.cumsum()
    level = ((total - above) / np.arange(1, len(used) + 1)).min()
    return np.maximum(used, level)
