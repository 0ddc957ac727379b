"""The model's `move(a, b, size)`, for whole arrays of machines and sizes.

The quickest chain depends on the size, and a table of sizes x machines x machines is too large for
a big fleet. So chains are stored only between *junctions*: the machines that lie on loops of links,
less the robots that are linked to servers alone. Every other machine reaches the junctions through
a few *gates*, each of which adds a latency and a time per byte.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.arrays import FAR, Flags, Floats, Indices, Ints
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.transfers.chain_search import ChainSearch, islands
from roboalloc_ros.model.transfers.chain_tables import SparseClosure, close
from roboalloc_ros.model.transfers.link_times import LinearTimes, link_times, prune_trees

MAX_JUNCTION_TABLE = 50_000_000
_FEW_MACHINES = 16
_LARGEST_REACH_TABLE = 4_000_000
_QUICK_STEPS = 20_000_000
_CELLS_A_CHUNK = 1_000_000


def _no_hurry() -> None:
    """Stands for `check_time` where there is no limit."""


class TransferTimes:
    """The seconds that data takes from one machine to another, looked up for many at once.

    Sizes are given as indices into `sizes`, whose first entry is 0. The tables of a large mesh take
    long, so they wait for `prepare`. Until then each lookup searches for its own chains, which
    gives the same times and is quick enough for a few plans.
    """

    def __init__(self, problem: Problem, sizes: Floats) -> None:
        self.sizes = sizes
        self._table: Floats | None = None
        self._reach: Floats | None = None
        self._pull = problem.dispatch == "pull"
        links = link_times(problem)
        self._settled = links.latency < FAR
        self._lines = self._links = links
        self._search: ChainSearch | None = None
        self._sizes_done = 0
        count = len(problem.machines)
        if count <= _FEW_MACHINES:
            direct = links.latency + sizes[:, None, None] * links.per_byte
            table = np.where(self._settled, direct, close(direct.copy(), _no_hurry))
            self._table = table + table[0].T if self._pull else table
        elif not self._settled.all():
            is_robot = np.array([machine.is_robot for machine in problem.machines.values()])
            self._reduce(links, is_robot)
            self._search = ChainSearch(*links, sizes, is_robot)
            if self._steps <= _QUICK_STEPS:
                self.prepare()

    def prepare(self, check_time: Callable[[], None] = _no_hurry) -> None:
        """Fill the tables. If `check_time` raises, a later call goes on where this one ended."""
        if self._search is None:
            return
        step = max(1, _CELLS_A_CHUNK // self._core[0].size)
        while (first := self._sizes_done) < len(self.sizes):
            check_time()
            part = slice(first, first + step)
            self._core[part] = self._between_junctions(self.sizes[part], check_time)
            self._sizes_done = first + step
        machines, junctions = len(self._gates), len(self._junctions)
        entries = len(self.sizes) * machines * junctions
        if self._gates.shape[1] > 1 and entries <= _LARGEST_REACH_TABLE:
            everything = np.indices((len(self.sizes), machines, junctions), sparse=True)
            self._reach = self._to_junction(*everything)
        self._search = None

    def seconds(self, size: Indices, source: Indices, target: Indices) -> Floats:
        if self._table is not None:
            return self._table[size, source, target]
        sent = self._send(size, source, target)
        return sent + self._send(0, target, source) if self._pull else sent

    def are_joined(self, source: Indices, target: Indices) -> Flags:
        """Whether there is a route there, and one back."""
        return self._islands[source] == self._islands[target]

    @cached_property
    def _islands(self) -> Ints:
        return islands(self._links.latency < FAR)

    def _send(self, size: Indices, source: Indices, target: Indices) -> Floats:
        settled, amount = self._settled[source, target], self.sizes[size]
        direct = self._lines.at(amount, source, target)
        if settled.all():
            return direct
        if search := self._search:
            *transfers, seconds, settled = np.broadcast_arrays(
                size, source, target, direct, settled
            )
            seconds = seconds.copy()
            seconds[~settled] = search.seconds(*(each[~settled] for each in transfers))
            return seconds
        chain: Floats | float = FAR
        for gate in range(self._gates.shape[1]):
            arrival = self._to_junction(size, source, self._gates[target, gate])
            chain = np.minimum(chain, arrival + self._inward.at(amount, target, gate))
        return np.where(settled, direct, chain)

    def _to_junction(self, size: Indices, source: Indices, junction: Indices) -> Floats:
        if self._reach is not None:
            return self._reach[size, source, junction]
        least = None
        for gate in range(self._gates.shape[1]):
            out = self._outward.at(self.sizes[size], source, gate)
            through = out + self._core[size, self._gates[source, gate], junction]
            least = through if least is None else np.minimum(least, through)
        assert least is not None
        return least

    def _reduce(self, links: LinearTimes, is_robot: Flags) -> None:
        joined = self._settled | self._settled.T
        np.fill_diagonal(joined, False)
        root, trees = prune_trees(joined, links)
        everyone = np.arange(len(root))
        kept = root == everyone
        # A spoke is a robot whose remaining links all lead to servers.
        spokes = kept & is_robot & ~joined[:, kept & is_robot].any(1) & joined[:, kept].any(1)
        junctions = np.flatnonzero(kept & ~spokes)
        _check_table_size(len(self.sizes), len(junctions))
        self._junctions, self._spokes = junctions, np.flatnonzero(spokes)
        self._core = np.empty((len(self.sizes), len(junctions), len(junctions)))
        self._steps = self._core.size * int(kept.sum())
        self._closure: SparseClosure | None = None

        leads_to = np.where(
            spokes[root, None], joined[root][:, junctions], root[:, None] == junctions
        )
        self._gates: Ints = np.argsort(~leads_to, axis=1, kind="stable")[:, : leads_to.sum(1).max()]
        at, via, gate = everyone[:, None], root[:, None], junctions[self._gates]
        pairs = list(zip(trees, links, strict=True))
        self._outward = LinearTimes(*(tree[at, via] + link[via, gate] for tree, link in pairs))
        self._inward = LinearTimes(*(tree[via, at] + link[gate, via] for tree, link in pairs))
        one_tree = via == root
        self._lines = LinearTimes(*(np.where(one_tree, tree, link) for tree, link in pairs))
        self._settled = self._settled | one_tree

    def _between_junctions(self, sizes: Floats, check_time: Callable[[], None]) -> Floats:
        links, junctions, amount = self._links, self._junctions, sizes[:, None, None]
        table = links.at(amount, junctions[:, None], junctions)
        for spoke in self._spokes:
            check_time()
            to_spoke = links.at(amount, junctions[:, None], spoke)
            np.minimum(table, to_spoke + links.at(amount, spoke, junctions), out=table)
        if self._steps <= _QUICK_STEPS:
            return close(table, check_time)
        self._closure = self._closure or SparseClosure(table[0] < FAR)
        return self._closure.closed(table, check_time)


def transfer_times_of(problem: Problem, sizes: Floats) -> TransferTimes:
    """All solves of one problem share its tables."""
    key = ("transfer times", sizes.tobytes())
    if key not in problem.memo:
        problem.memo[key] = TransferTimes(problem, sizes)
    times: TransferTimes = problem.memo[key]
    return times


def _check_table_size(sizes: int, junctions: int) -> None:
    if sizes * junctions**2 > MAX_JUNCTION_TABLE:
        raise ProblemError(
            f"{junctions} machines lie on loops of links, and messages have {sizes} different "
            f"sizes; sizes x machines x machines may be {MAX_JUNCTION_TABLE:,} at most. "
            "Round the sizes, or leave out links between robots that are never used",
            ("links",),
        )
