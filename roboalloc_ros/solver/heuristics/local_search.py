"""Local search: free a few algorithms of the best plan, and search their hosts exactly."""

from __future__ import annotations

import random

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.solver.bounding.bounds import SearchNode
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.ranking import Plan
from roboalloc_ros.solver.core.schedule import Schedule
from roboalloc_ros.solver.exact.tree import SearchTree

_STEPS_A_NEIGHBOURHOOD = 16
_SMALLEST = 3
_CRITICAL_SHARE = 0.5
_BY_MACHINE_SHARE = 0.4
_NEAR_CRITICAL = 0.98


class LocalSearch:
    """Improves the best plan, a few algorithms at a time.

    It is seeded, so a search that is not cut short always ends alike.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._random = random.Random(0)
        self._size = 10.0
        self._critical_in: tuple[Plan | None, list[int]] = (None, [])

    def improve(self, tree: SearchTree) -> bool:
        """Search one neighbourhood. They grow while they are settled early, and shrink if not."""
        ranking = tree.ranking
        best, last_step = ranking.best, tree.steps + _STEPS_A_NEIGHBOURHOOD
        assert best
        stack = [self._node(tree, best.hosts, self._freed(tree, best.hosts))]
        while stack and tree.steps < last_step:
            self._clock.check()
            if ranking.could_win((node := stack.pop()).bound):
                stack += reversed(tree.expand(node, exhaustive=False))
        self._size = min(max(self._size * (0.85 if stack else 1.15), _SMALLEST), len(best.hosts))
        return ranking.best is not best

    def _freed(self, tree: SearchTree, hosts: Ints) -> Flags:
        """A connected part of the graph, or part of what two machines host."""
        instance, pick = tree.ranking.instance, self._random
        size, found = round(self._size), [pick.randrange(len(hosts))]
        if pick.random() < _CRITICAL_SHARE:
            found = [pick.choice(self._critical(tree))]
        if pick.random() < _BY_MACHINE_SHARE:
            usage = tree.ranking.usage_model.usage(hosts, instance.is_robot)
            memory = usage.memory * instance.is_robot
            first = pick.choice([hosts[found[0]], instance.requester, memory.argmax()])
            found += np.flatnonzero((hosts == first) | (hosts == pick.choice(hosts))).tolist()
            pick.shuffle(found)
        for algorithm in found:
            if len(found) < size:
                near = instance.before[algorithm] + instance.behind[algorithm]
                found += [each for each in pick.sample(near, len(near)) if each not in found]
        freed = np.zeros(len(hosts), dtype=bool)
        freed[found[:size]] = True
        return freed

    def _critical(self, tree: SearchTree) -> list[int]:
        """The algorithms with next to no slack in the best plan."""
        best = tree.ranking.best
        assert best
        if self._critical_in[0] is not best:
            schedule = Schedule(tree.ranking.instance, best.hosts)
            longest = schedule.finishes(best.order) - schedule.run + schedule.tails
            share = (longest / np.maximum(best.times, 1e-12)).max(1)
            self._critical_in = best, np.flatnonzero(share >= share.max() * _NEAR_CRITICAL).tolist()
        return self._critical_in[1]

    def _node(self, tree: SearchTree, hosts: Ints, freed: Flags) -> SearchNode:
        columns, node = tree.columns, tree.root()
        taken = columns.of_host[hosts]
        node.candidates[~freed] = taken[~freed, None] == np.arange(columns.count)
        seated = np.flatnonzero(~freed & (taken == columns.pool))
        node.seats = dict(zip(seated.tolist(), hosts[seated].tolist(), strict=True))
        return node
