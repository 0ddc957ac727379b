"""What `slots` add to the bounds: a machine needs time to work through all that it was given."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import FAR, Flags, Floats
from roboalloc_ros.solver.bounding.costs import Costs
from roboalloc_ros.solver.bounding.relaxation import Paths

_MOST_CELLS = 20_000


def add_slot_waits(through: Floats, paths: Paths, candidates: Flags, costs: Costs) -> None:
    """Raise `through`, in the rows of single robots.

    Any set of algorithms on one machine takes its earliest start, plus its work shared among the
    slots, plus its shortest remainder.
    """
    instance, columns, rows = costs.instance, costs.columns, costs.rows.singles
    if not rows:
        return
    alone = candidates.sum(1) == 1
    slots_by_column = [*instance.slots[columns.machines], instance.slots[instance.robots]]
    for column, slots in enumerate(slots_by_column):
        placed = alone & candidates[:, column]
        if not (np.any(slots) and placed.any()):
            continue
        counted = instance.needed & (slots > 0) & candidates[:, column, None]
        work = np.where(counted, paths.run[:, column, :rows], 0) / np.maximum(slots, 1)
        ready = np.where(counted, paths.ready[:, column, :rows], FAR)
        rest = np.where(counted, paths.rest[:, column, :rows], FAR)
        queue = np.flatnonzero(placed)
        # The sets tried are those of the last k to be ready, and of the k with most still to do.
        for sort_by in (paths.ready, paths.rest):
            ranked = queue[np.argsort(-sort_by[queue, column, 0], kind="stable")]
            sets = slice(None, None, -max(1, len(queue) * work.size // _MOST_CELLS))
            first = np.minimum(np.minimum.accumulate(ready[ranked])[sets, None], ready)
            last = np.minimum(np.minimum.accumulate(rest[ranked])[sets, None], rest)
            busy = work[ranked].cumsum(0)[sets, None] + work * ~placed[:, None]
            bound = np.where(first < FAR, first + busy + last, 0)
            np.maximum(through[:, column, :rows], bound.max(0), out=through[:, column, :rows])
