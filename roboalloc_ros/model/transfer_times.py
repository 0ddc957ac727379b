"""The model's `move(a, b, size)`, for whole arrays of machines and sizes.

The quickest chain depends on the size, and a table of sizes x machines x machines is too large for
a big fleet. So chains are stored only between *junctions*: the machines that lie on loops of links,
less the robots that are linked to servers alone. Every other machine reaches the junctions through
a few *gates*, each of which adds a latency and a time per byte.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.arrays import FAR, Flags, Floats, Indices, Ints
from roboalloc_ros.model.problem import Problem

MAX_JUNCTION_TABLE = 50_000_000
_FEW_MACHINES = 16
_LARGEST_REACH_TABLE = 4_000_000
_CHUNK = 200_000


class _Lines(NamedTuple):
    """Times of the form latency + size x per_byte."""

    latency: Floats
    per_byte: Floats

    def at(self, size: Floats, *index: Indices) -> Floats:
        return self.latency[index] + size * self.per_byte[index]


class TransferTimes:
    """The seconds that data takes from one machine to another, looked up for many at once.

    Sizes are given as indices into `sizes`, whose first entry is 0. Making one for a large mesh
    takes long, so it calls `check_time` now and then, which may raise.
    """

    def __init__(self, problem: Problem, sizes: Floats, check_time: Callable[[], None]) -> None:
        self.sizes = sizes
        self._table: Floats | None = None
        self._reach: Floats | None = None
        self._pull = problem.dispatch == "pull"
        links = _link_lines(problem)
        self._settled = links.latency < FAR
        self._lines = links
        count = len(problem.machines)
        if count <= _FEW_MACHINES:
            direct = links.latency + sizes[:, None, None] * links.per_byte
            table = np.where(self._settled, direct, _close(direct.copy(), check_time))
            self._table = table + table[0].T if self._pull else table
        elif not self._settled.all():
            is_robot = np.array([machine.is_robot for machine in problem.machines.values()])
            self._reduce(links, is_robot, check_time)

    def seconds(self, size: Indices, source: Indices, target: Indices) -> Floats:
        if self._table is not None:
            return self._table[size, source, target]
        sent = self._send(size, source, target)
        return sent + self._send(0, target, source) if self._pull else sent

    def round_trip(self, source: Indices, target: Indices) -> Floats:
        """Of an empty message. It is at least FAR where either way has no route."""
        return self.seconds(0, source, target) + self.seconds(0, target, source)

    def _send(self, size: Indices, source: Indices, target: Indices) -> Floats:
        settled, amount = self._settled[source, target], self.sizes[size]
        direct = self._lines.at(amount, source, target)
        if settled.all():
            return direct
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

    def _reduce(self, links: _Lines, is_robot: Flags, check_time: Callable[[], None]) -> None:
        joined = self._settled | self._settled.T
        np.fill_diagonal(joined, False)
        root, trees = _prune_trees(joined, links)
        everyone = np.arange(len(root))
        kept = root == everyone
        # A spoke is a robot whose remaining links all lead to servers.
        spokes = kept & is_robot & ~joined[:, kept & is_robot].any(1) & joined[:, kept].any(1)
        junctions = np.flatnonzero(kept & ~spokes)
        self._core = self._junction_table(links, junctions, np.flatnonzero(spokes), check_time)

        leads_to = np.where(
            spokes[root, None], joined[root][:, junctions], root[:, None] == junctions
        )
        self._gates = np.argsort(~leads_to, axis=1, kind="stable")[:, : leads_to.sum(1).max()]
        at, via, gate = everyone[:, None], root[:, None], junctions[self._gates]
        pairs = list(zip(trees, links, strict=True))
        self._outward = _Lines(*(tree[at, via] + link[via, gate] for tree, link in pairs))
        self._inward = _Lines(*(tree[via, at] + link[gate, via] for tree, link in pairs))
        one_tree = via == root
        self._lines = _Lines(*(np.where(one_tree, tree, link) for tree, link in pairs))
        self._settled = self._settled | one_tree

        entries = len(self.sizes) * len(root) * len(junctions)
        if self._gates.shape[1] > 1 and entries <= _LARGEST_REACH_TABLE:
            sizes = np.arange(len(self.sizes))[:, None, None]
            self._reach = self._to_junction(sizes, at, np.arange(len(junctions)))

    def _junction_table(
        self, links: _Lines, junctions: Ints, spokes: Ints, check_time: Callable[[], None]
    ) -> Floats:
        if len(self.sizes) * len(junctions) ** 2 > MAX_JUNCTION_TABLE:
            raise ProblemError(
                f"{len(junctions)} machines lie on loops of links, and messages have "
                f"{len(self.sizes)} different sizes; sizes x machines x machines may be "
                f"{MAX_JUNCTION_TABLE:,} at most. "
                "Round the sizes, or leave out links between robots that are never used",
                ("links",),
            )
        amount = self.sizes[:, None, None]
        table = links.at(amount, junctions[:, None], junctions)
        for spoke in spokes:
            check_time()
            to_spoke = links.at(amount, junctions[:, None], spoke)
            np.minimum(table, to_spoke + links.at(amount, spoke, junctions), out=table)
        return _close(table, check_time)


def _link_lines(problem: Problem) -> _Lines:
    index = {name: place for place, name in enumerate(problem.machines)}
    lines = _Lines(np.full((len(index),) * 2, FAR), np.zeros((len(index),) * 2))
    np.fill_diagonal(lines.latency, 0)
    ends = [index[k.source] for k in problem.links], [index[k.target] for k in problem.links]
    lines.latency[ends] = [link.latency for link in problem.links]
    lines.per_byte[ends] = [1 / link.bandwidth for link in problem.links]
    return lines


def _close(table: Floats, check_time: Callable[[], None]) -> Floats:
    """Floyd and Warshall's closure, in place, of one table for each size."""
    step = max(1, _CHUNK // table[0].size)
    for first in range(0, len(table), step):
        part = table[first : first + step]
        for via in range(table.shape[1]):
            if table.size > _CHUNK:
                check_time()
            np.minimum(part, part[:, :, via, None] + part[:, None, via], out=part)
    return table


def _prune_trees(joined: Flags, links: _Lines) -> tuple[Ints, _Lines]:
    """Each machine's root, and the times within each tree, where only one chain exists."""
    count = len(joined)
    kept, degree = np.ones(count, dtype=bool), joined.sum(1)
    layers = []
    while (leaves := np.flatnonzero(kept & (degree == 1))).size:
        parents = (joined[leaves] & kept).argmax(1)
        # Of two leaves that hold only each other, one stays.
        falls = (degree[parents] > 1) | (leaves < parents)
        leaves, parents = leaves[falls], parents[falls]
        kept[leaves] = False
        degree -= np.bincount(parents, minlength=count)
        layers.append((leaves, parents))
    root, trees = np.arange(count), _Lines(np.zeros((count, count)), np.zeros((count, count)))
    for leaves, parents in reversed(layers):
        root[leaves] = root[parents]
        for tree, link in zip(trees, links, strict=True):
            tree[leaves] = link[leaves, parents, None] + tree[parents]
            tree[:, leaves] = tree[:, parents] + link[parents, leaves]
            tree[leaves, leaves] = 0
    return root, trees
