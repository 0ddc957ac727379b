"""Run a search from first plans to proof, within the time and effort allowed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.solver.bounding.layout import Columns, Rows
from roboalloc_ros.solver.core.clock import Clock, OutOfTimeError
from roboalloc_ros.solver.core.ranking import Ranking
from roboalloc_ros.solver.core.result import Progress, relative_gap
from roboalloc_ros.solver.exact.ordering import Orderer
from roboalloc_ros.solver.exact.tree import SearchTree
from roboalloc_ros.solver.heuristics.heft import heft
from roboalloc_ros.solver.heuristics.local_search import LocalSearch
from roboalloc_ros.solver.heuristics.packing import pack

# Effort counts nodes, each weighed by the size of the problem, so it is the same on any computer.
TIE_EFFORT = 5_000
MEMORY_TIE_EFFORT = 100_000
"""The last tie-break of `memory` is T, and most plans tie until then."""
SLOTS_EFFORT = 200_000
"""With `slots` and no time limit the search ends here: a proof may be out of all reach."""
_FEWEST_TIE_NODES = 8
_CELLS_AS_ONE_ALGORITHM = 2_000

# A cell is one move time in a pass. The most take about 300 MB.
_DIRECT_CELLS = 2_000_000
_GROUPED_CELLS = 4_000_000
MOST_CELLS = 36_000_000
_CELLS_A_SECOND = 10_000_000
"""A pessimistic rate of building a layout and searching some nodes with it."""
_COARSE_NODES = 10
_MOST_COARSE_NODES = 1_000
_COARSE_GAP = 0.02

_NODES_BEFORE_LOCAL_SEARCH = 32
_NODES_BEFORE_URGENT_GUESS = 6
_ORDER_EFFORT_OF_A_GUESS = 1_500
SERVERS_AS_LAST_RESORT = 8
_SECONDS_BETWEEN_REPORTS = 0.1


class Search:
    """Runs the exact search and the heuristics in turns, and decides when to stop.

    After `run`, the best plan is `ranking.best`, and no plan is below `bound`.
    """

    def __init__(
        self,
        ranking: Ranking,
        clock: Clock,
        progress: Callable[[Progress], None] | None = None,
        *,
        effort: float = math.inf,
        any_plan: bool = False,
    ) -> None:
        self.ranking = ranking
        self.bound = 0.0
        self.nodes = 0
        self._clock = clock
        self._progress = progress
        self._any_plan = any_plan
        unbounded = ranking.instance.has_slots and clock.remaining == math.inf
        self._effort = min(effort, SLOTS_EFFORT) if unbounded else effort
        self._local = LocalSearch(clock)
        self._next_local = self._failures = 0
        self._has_guessed = False
        self._coarse: SearchTree | None = None
        self._next_report = 0.0

    @property
    def proven(self) -> bool:
        """Whether the best plan is optimal; or, with none, whether there can be none."""
        return not self.ranking.is_below(self.bound)

    def run(self, starts: Iterable[Ints] = ()) -> Search:
        """The first of equally good plans is kept, so `starts` go before all others."""
        ranking = self.ranking
        with suppress(OutOfTimeError):
            for hosts in starts:
                ranking.offer(hosts)
                self._reorder()
            ranking.offer_reference()
            ranking.instance.transfers.prepare(self._check_and_report)
            self._search_layouts()
        if not (ranking.best or self.proven or self._any_plan):
            self._offer_simple_plans()
        self.bound = ranking.value if self.proven else self.bound
        return self

    def root_bound(self) -> float:
        """A quick bound, for a plan that was not searched for."""
        with suppress(OutOfTimeError):
            self.ranking.instance.transfers.prepare(self._clock.check)
            columns = Columns(self.ranking.instance, self.ranking.limits.hosts)
            tree = self._tree(columns, _DIRECT_CELLS // columns.cells_a_row)
            root = tree.root()
            return root.bound[0] if tree.bounder.tighten(root) else math.inf
        return 0.0

    def _offer_simple_plans(self) -> None:
        """The last resort: all on the robots, or on one server, the roomiest first."""
        ranking, instance = self.ranking, self.ranking.instance
        hosts, rank = ranking.limits.hosts, instance.local_rank
        servers = np.flatnonzero(hosts[:, :-1].any(0) & ~instance.is_robot)
        roomiest = servers[np.argsort(-ranking.limits.memory[servers], kind="stable")]
        ranking.offer(instance.first_hosts(hosts, rank))
        for server in roomiest[:SERVERS_AS_LAST_RESORT]:
            if not ranking.best:
                preferred = np.where(np.arange(len(rank)) == server, -1, rank)
                ranking.offer(instance.first_hosts(hosts, preferred))

    def _search_layouts(self) -> None:
        """A large problem gets a good plan from one averaged robot before it gets many rows."""
        columns = Columns(self.ranking.instance, self.ranking.limits.hosts)
        robots, a_row = len(self.ranking.instance.robots), columns.cells_a_row
        rows = robots
        if robots > 1 and robots * a_row > _DIRECT_CELLS:
            self._coarse = self._tree(columns, 1)
            if self._search(self._coarse):
                return
            if robots * a_row > min(MOST_CELLS, self._clock.remaining * _CELLS_A_SECOND):
                rows = _GROUPED_CELLS // a_row
        self._search(self._tree(columns, rows))

    def _tree(self, columns: Columns, rows: int) -> SearchTree:
        ranking = self.ranking
        self._clock.check()
        times = ranking.best.times if ranking.best else ranking.reference_times
        return SearchTree(
            ranking, columns, Rows(ranking.instance, times, max(rows, 1)), self._clock
        )

    def _search(self, tree: SearchTree) -> bool:
        """Whether there is nothing more to do, by proof or for want of effort."""
        ranking = self.ranking
        weight = len(ranking.instance.names) + tree.relaxation.cells / _CELLS_AS_ONE_ALGORITHM
        tie_effort = MEMORY_TIE_EFFORT if ranking.objective == "memory" else TIE_EFFORT
        ties_left, earlier_nodes = max(tie_effort / weight, _FEWEST_TIE_NODES), self.nodes
        self._next_local, self._failures = _NODES_BEFORE_LOCAL_SEARCH, 0
        try:
            while (node := tree.upcoming()) and not self._wants_more_rows(tree):
                self._clock.check()
                if (self._any_plan and ranking.best) or tree.steps * weight > self._effort:
                    return True
                steps, is_tie = tree.steps, tree.is_tie(node)
                self._advance(tree, is_tie)
                if is_tie:
                    ties_left -= tree.steps - steps
                ranking.breaks_ties = ties_left > 0
                self.nodes = earlier_nodes + tree.steps
                self._report(tree)
            return node is None and not tree.gave_up
        finally:
            self.bound = max(self.bound, tree.bound)
            ranking.breaks_ties = True

    def _advance(self, tree: SearchTree, is_tie: bool) -> None:
        """One node, or one neighbourhood. Local search gets rarer while it finds nothing."""
        is_urgent = self.ranking.best is None or tree is self._coarse
        guess_after = _NODES_BEFORE_URGENT_GUESS if is_urgent else _NODES_BEFORE_LOCAL_SEARCH
        if tree.steps >= guess_after:
            self._guess(tree)
        if tree.steps < self._next_local or is_tie or not self.ranking.best:
            tree.step()
            return
        self._failures += 1
        cheapest = tree if tree.bounder.has_deadlines else self._coarse or tree
        if self._local.improve(cheapest):
            self._failures = 0
            self._reorder()
        self._next_local = tree.steps + self._failures

    def _wants_more_rows(self, tree: SearchTree) -> bool:
        """Averaged rows have done their work once drafts, judged by them, are near the bound.

        They never see a single robot's deadline.
        """
        if tree is not self._coarse:
            return False
        if tree.bounder.has_deadlines:
            return tree.steps > min(_NODES_BEFORE_URGENT_GUESS, _COARSE_NODES)
        is_close = relative_gap(min(tree.best_draft, self.ranking.value), tree.bound) < _COARSE_GAP
        return tree.steps >= (_COARSE_NODES if is_close else _MOST_COARSE_NODES)

    def _guess(self, tree: SearchTree) -> None:
        """Quick plans by other means, once it is clear that the search will take a while."""
        if not self._has_guessed:
            self._has_guessed = True
            ranking, instance = self.ranking, self.ranking.instance
            pack(tree, self._clock)
            ranking.offer(instance.first_hosts(ranking.limits.hosts, instance.local_rank))
            hosts, order = heft(instance, ranking.limits.hosts, self._clock)
            ranking.offer(hosts, order=order)

    def _reorder(self) -> None:
        ranking = self.ranking
        if ranking.best and ranking.instance.has_slots:
            usage = ranking.usage_model.usage(ranking.best.hosts, ranking.watched)
            count = len(ranking.best.hosts)
            # Fewer steps than algorithms would never reach the end of an order.
            if (steps := _ORDER_EFFORT_OF_A_GUESS // count) > count:
                Orderer(ranking, ranking.best.hosts, usage).search(steps, self._clock)

    def _check_and_report(self) -> None:
        self._clock.check()
        self._report(None)

    def _report(self, tree: SearchTree | None) -> None:
        if self._progress and (now := self._clock.seconds) >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            bound = min(max(self.bound, tree.bound if tree else 0), self.ranking.value)
            self._progress(Progress(now, self.nodes, self.ranking.value, bound))
