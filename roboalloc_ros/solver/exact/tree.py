"""The branch and bound: bound a node, draft a plan from its bounds, and split it."""

from __future__ import annotations

import math

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.solver.bounding.bounds import Bounder, Outlook, SearchNode
from roboalloc_ros.solver.bounding.costs import Costs
from roboalloc_ros.solver.bounding.layout import Columns, Rows
from roboalloc_ros.solver.bounding.relaxation import Relaxation
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.ranking import Ranking
from roboalloc_ros.solver.core.usage import UNPLACED, Usage
from roboalloc_ros.solver.exact.branching import Brancher
from roboalloc_ros.solver.exact.draft import Draft, Drafter
from roboalloc_ros.solver.exact.open_nodes import OpenNodes
from roboalloc_ros.solver.exact.ordering import Orderer

ORDER_STEPS = 5_000
"""The most steps spent on the orders of one choice of hosts."""

_FIRST_ORDER_STEPS = 40
_DIVE_SHARE = 0.1

# Shares of T^2. For `memory` time comes last; otherwise scarce room is spared where time allows.
_PEAK_PENALTY = 1e9
_TOTAL_PENALTY = 1e3
_SCARCITY_PENALTY = 1e-6
_AVOID = 1e30


class SearchTree:
    """One search of the whole space under one layout. It stops and resumes between nodes."""

    def __init__(self, ranking: Ranking, columns: Columns, rows: Rows, clock: Clock) -> None:
        self.ranking = ranking
        self.columns = columns
        self._clock = clock
        self.relaxation = Relaxation(Costs(ranking.instance, columns, rows, clock))
        self.bounder = Bounder(ranking, self.relaxation)
        self._drafter = Drafter(self.relaxation)
        self._brancher = Brancher(self.bounder, self._drafter)
        self._open = OpenNodes()
        self._next: SearchNode | None = self.root()
        self._unordered = math.inf
        self._postponed = OpenNodes()
        limited = (ranking.limits.memory < math.inf) | (ranking.limits.load < math.inf)
        self._scarce = np.append(limited, False)[columns.hosts]
        self.steps = 0
        self.best_draft = math.inf

    def root(self) -> SearchNode:
        return SearchNode(self.columns.candidates.copy(), (0.0,) * len(self.ranking.criteria))

    @property
    def gave_up(self) -> bool:
        """Whether some choice of hosts had too many orders to try, and one might still win."""
        return bool(self.ranking.is_below(self._unordered))

    @property
    def bound(self) -> float:
        """No plan is below this. It is infinite once it is certain that there is no plan."""
        bounds = [self._open.bound, self._postponed.bound, self._unordered, self.ranking.value]
        if self._next and not self._next.mirrored:
            bounds.append(self._next.bound[0])
        return min(bounds)

    def upcoming(self) -> SearchNode | None:
        """The node for `step`: the last one's child, while that is near the least bound."""
        ranking = self.ranking
        if self._next and ranking.best and ranking.is_below(least := self._open.bound):
            too_high = self._next.bound[0] > least + _DIVE_SHARE * (ranking.value - least)
            if too_high or self.is_tie(self._next):
                self._open.push(self._next)
                self._next = None
        while not (self._next and self._could_win(self._next)):
            nodes = self._open or self._postponed
            self._next = nodes.pop() if nodes else None
            if not self._next:
                break
        return self._next

    def is_tie(self, node: SearchNode) -> bool:
        """Whether only a tie-break can come of it."""
        return node.mirrored or not self.ranking.is_below(node.bound[0])

    def step(self) -> None:
        assert self._next
        children = sorted(self.expand(self._next), key=lambda child: child.mirrored)
        self._next = children[0] if children else None
        for child in children[1:]:
            self._open.push(child)

    def expand(self, node: SearchNode, exhaustive: bool = True) -> list[SearchNode]:
        self.steps += 1
        outlook = self.bounder.tighten(node)
        if outlook is None:
            return []
        unplaced = self.bounder.placed(node) == UNPLACED
        unseated = np.flatnonzero(unplaced & (node.candidates.sum(1) == 1))
        if unseated.size:
            return self._brancher.seat(node, outlook, unseated)
        draft, hosts, usage = self.draft(node, outlook)
        if not unplaced.any():
            return self._settle(node, hosts, usage, exhaustive)
        if self.offer(draft, hosts, usage):
            candidates = node.candidates
            if not self.bounder.strike(node, outlook):
                return []
            if not np.array_equal(candidates, node.candidates):
                # A better plan struck more hosts, so the bounds are worth working out again.
                return [node]
        return self._brancher.branch(node, outlook, draft, hosts, usage)

    def draft(self, node: SearchNode, outlook: Outlook) -> tuple[Draft, Ints, Usage]:
        draft = self._drafter.draft(outlook.paths, outlook.floor, self._penalty(node, outlook))
        hosts = self.columns.hosts[draft.columns]
        hosts[list(node.seats)] = list(node.seats.values())
        return draft, hosts, self.ranking.usage_model.usage(hosts, self.ranking.watched)

    def offer(self, draft: Draft, hosts: Ints, usage: Usage) -> bool:
        """The draft's own times are never too high, so most drafts need no exact score."""
        time = math.sqrt(np.square(draft.times) @ self.relaxation.costs.rows.finest)
        ranking = self.ranking
        key = ranking.key(time, usage.memory)
        if key[0] < self.best_draft and ranking.fits(usage):
            self.best_draft = key[0]
        return ranking.could_win(key) and ranking.offer(hosts, usage)

    def _could_win(self, node: SearchNode) -> bool:
        ranking = self.ranking
        return bool(ranking.could_win(node.bound)) and (ranking.breaks_ties or not node.mirrored)

    def _settle(
        self, node: SearchNode, hosts: Ints, usage: Usage, exhaustive: bool
    ) -> list[SearchNode]:
        ranking = self.ranking
        ranking.offer(hosts, usage)
        if ranking.instance.has_slots and exhaustive and ranking.fits(usage):
            orderer = Orderer(ranking, hosts, usage)
            # The hard ones wait until the rest is searched: a better plan may rule them out.
            steps = ORDER_STEPS if node.postponed else _FIRST_ORDER_STEPS
            if not orderer.search(steps, self._clock):
                self._postpone(node)
            self.steps += orderer.steps
        return []

    def _postpone(self, node: SearchNode) -> None:
        if node.postponed:
            self._unordered = min(self._unordered, node.bound[0])
        else:
            node.postponed = True
            self._postponed.push(node)

    def _penalty(self, node: SearchNode, outlook: Outlook) -> Floats:
        """What a host costs beside time, as an addition to T^2. The pool is no host to draft."""
        ranking, memory_bound = self.ranking, outlook.memory_bound
        unit = outlook.least_time**2 or 1.0
        rise = np.minimum(outlook.memory, _AVOID) - outlook.least_memory
        size = outlook.least_memory or 1.0
        if ranking.objective == "memory":
            total = memory_bound.added / size + (memory_bound.added > 0)
            penalty = unit * (_PEAK_PENALTY * rise / size + _TOTAL_PENALTY * total)
        elif ranking.objective == "time alone":
            penalty = np.zeros_like(rise)
        else:
            penalty = unit * _SCARCITY_PENALTY * (memory_bound.added > 0) * (1 + rise / size)
        if ranking.objective == "balanced":
            seconds_a_byte = ranking.scale.time / ranking.scale.memory
            penalty += rise * (rise + 2 * outlook.least_memory) * seconds_a_byte**2
        penalty += unit * _SCARCITY_PENALTY * self._scarce
        if ranking.instance.has_slots:
            penalty += np.square(np.minimum(outlook.time, _AVOID)) - outlook.least_time**2
        allowed = node.candidates.copy()
        if self.columns.pooled.size:
            allowed[:, self.columns.pool] &= allowed.sum(1) == 1
        return np.where(allowed, penalty, math.inf)
