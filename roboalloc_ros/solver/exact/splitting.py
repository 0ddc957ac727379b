"""Split a node in two: one algorithm takes one host, or does not."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.solver.bounding.bounds import Bounder, Outlook, SearchNode
from roboalloc_ros.solver.core.ranking import Key
from roboalloc_ros.solver.exact.symmetry import Symmetry


class Splitter:
    """Splits a node on a given algorithm.

    Each method returns nodes that together hold every plan of the node that could win.
    """

    def __init__(self, bounder: Bounder) -> None:
        self._bounder = bounder
        self._columns = bounder.columns
        self._symmetry = Symmetry(bounder.ranking)

    def split(
        self, node: SearchNode, outlook: Outlook, algorithm: int, column: int
    ) -> list[SearchNode]:
        """Whether it is in the pool at all is settled first."""
        columns = self._columns
        if not (columns.pooled.size and node.candidates[algorithm, columns.pool]):
            return self._place(node, outlook, algorithm, column)
        machines, bounds = self._bounder.pool_options(node, outlook, algorithm)
        pool = np.arange(columns.count) == columns.pool
        others = node.candidates[algorithm] & ~pool
        if not others.any():
            return self._seat(node, outlook, algorithm, machines, bounds) if bounds else []
        unpooled = self._child(node, outlook, algorithm, others)
        if not bounds:
            return self._place(unpooled, outlook, algorithm, column)
        pooled = self._child(node, outlook, algorithm, pool)
        pooled.left = {**node.left, algorithm: machines}
        pooled.bound = (max(pooled.bound[0], bounds[0][0]), *pooled.bound[1:])
        return [unpooled, pooled]

    def _place(
        self, node: SearchNode, outlook: Outlook, algorithm: int, column: int
    ) -> list[SearchNode]:
        columns, candidates = self._columns, node.candidates
        taken = np.arange(columns.count) == column
        others, mirrors = candidates[algorithm] & ~taken, np.zeros_like(taken)
        apart, machine = slice(columns.requester), columns.hosts[column]
        if column < columns.requester and self._bounder.ranking.instance.is_robot[machine]:
            # Robots that the node still treats alike need trying only once.
            same = (candidates[:, apart] == candidates[:, column, None]).all(0)
            twins, mirrors[apart] = self._symmetry.alike(machine, columns.machines)
            mirrors[apart] &= same
            others[apart] &= ~(twins & same) & ~mirrors[apart]
        children = [
            self._child(node, outlook, algorithm, each)
            for each in (taken, others, mirrors)
            if each.any()
        ]
        if mirrors.any():
            children[-1].mirrored = True
        return children

    def _seat(
        self, node: SearchNode, outlook: Outlook, algorithm: int, machines: Ints, bounds: list[Key]
    ) -> list[SearchNode]:
        columns, best = self._columns, int(machines[0])
        pool = np.arange(columns.count) == columns.pool
        seated = self._child(node, outlook, algorithm, pool)
        seated.seats = {**node.seats, algorithm: best}
        seated.bound = tuple(map(max, seated.bound, bounds[0]))

        twins, mirrors = self._symmetry.alike(best, machines)
        if (twins | mirrors).any():
            same = ~np.isin(machines, list(node.seats.values())) & (best not in node.seats.values())
            for other, left in node.left.items():
                if other != algorithm and other not in node.seats:
                    same &= np.isin(machines, left) == (best in left)
            twins, mirrors = twins & same, mirrors & same
        children = [seated]
        for kept, mirrored in (((machines != best) & ~twins & ~mirrors, False), (mirrors, True)):
            if kept.any():
                child = self._child(node, outlook, algorithm, pool)
                child.left = {**node.left, algorithm: machines[kept]}
                child.bound = (max(child.bound[0], bounds[kept.argmax()][0]), *child.bound[1:])
                child.mirrored |= mirrored
                children.append(child)
        return children

    def _child(self, node: SearchNode, outlook: Outlook, algorithm: int, kept: Flags) -> SearchNode:
        candidates = node.candidates.copy()
        candidates[algorithm] = kept
        least = (min(each[algorithm, kept].tolist(), default=0.0) for each in outlook.criteria)
        bound = tuple(map(max, node.bound, least))
        return SearchNode(candidates, bound, node.seats, node.left, node.mirrored)
