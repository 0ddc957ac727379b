"""The quickest chains between all pairs of machines, from the times of their direct links.

A table is by size, source and target. Each function calls `check_time` now and then, which may
raise.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints

_CELLS_IN_CACHE = 200_000
_DENSE_SHARE = 0.25
"""A machine that is joined to more than this share of the others is not worth setting aside."""


def close(table: Floats, check_time: Callable[[], None]) -> Floats:
    """Floyd and Warshall's closure, in place."""
    step = max(1, _CELLS_IN_CACHE // table[0].size)
    for first in range(0, len(table), step):
        part = table[first : first + step]
        through = np.empty_like(part)
        for via in range(table.shape[1]):
            if table.size > _CELLS_IN_CACHE:
                check_time()
            np.add(part[:, :, via, None], part[:, None, via], out=through)
            np.minimum(part, through, out=part)
    return table


class SparseClosure:
    """As `close`, but far quicker where most machines have few links.

    Machines are set aside one by one, the least linked first, and the neighbours of each are
    joined through it. The dense rest is closed in full. Then the machines come back in reverse:
    every chain from one of them starts with a step to one of those neighbours.
    """

    def __init__(self, joined: Flags) -> None:
        joined = (joined | joined.T) & ~np.eye(len(joined), dtype=bool)
        degree, is_left = joined.sum(1), np.ones(len(joined), bool)
        aside: list[tuple[int, Ints]] = []
        while (left := np.flatnonzero(is_left)).size > 1:
            machine = left[degree[left].argmin()]
            if degree[machine] > _DENSE_SHARE * len(left):
                break
            near = np.flatnonzero(joined[machine])
            joined[near[:, None], near] = True
            joined[near, near] = joined[near, machine] = is_left[machine] = False
            degree[near] = joined[near].sum(1)
            aside.append((machine, near))
        aside.reverse()
        # In this order, a machine's neighbours all come before it.
        self._order = np.array([*left, *(machine for machine, _ in aside)])
        self._place = np.argsort(self._order)
        self._dense = len(left)
        self._aside = [(self._place[m], self._place[near]) for m, near in aside if near.size]

    def closed(self, direct: Floats, check_time: Callable[[], None]) -> Floats:
        table = direct.take(self._order, 1).take(self._order, 2)
        for via, near in reversed(self._aside):
            through = table[:, near, via, None] + table[:, None, via, near]
            table[:, near[:, None], near] = np.minimum(table[:, near[:, None], near], through)
        dense = table[:, : self._dense, : self._dense]
        dense[...] = close(dense.copy(), check_time)
        for new, near in self._aside:
            check_time()
            for way in (table, table.transpose(0, 2, 1)):
                way[:, new, :new] = (way[:, new, near, None] + way[:, near, :new]).min(1)
        return table.take(self._place, 1).take(self._place, 2)
