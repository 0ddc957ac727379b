"""Lower bounds on memory: what each further placement would add to those already made."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.solver.bounding.layout import Columns
from roboalloc_ros.solver.core.ranking import Ranking
from roboalloc_ros.solver.core.usage import UNPLACED, Usage

_MOST_REMEMBERED_CELLS = 4_000_000


class MemoryBound(NamedTuple):
    """What would follow if one more algorithm took a host.

    `peak` is M then, and infinite where a limit breaks; `added` is the bytes that the robots gain.
    Both are by algorithm and column. The other two are the same by algorithm and host.
    """

    usage: Usage
    peak: Floats
    added: Floats
    peak_by_host: Floats
    added_by_host: Floats


class MemoryBounder:
    """Works out the `MemoryBound` of a partial plan.

    It remembers them, since most placements leave the bound as it was.
    """

    def __init__(self, ranking: Ranking, columns: Columns) -> None:
        self._ranking = ranking
        self._columns = columns
        instance, usage_model = ranking.instance, ranking.usage_model
        self._held = usage_model.held[:, None] + usage_model.output[:, None] * ~instance.is_robot
        loaded = (ranking.limits.load < math.inf) & usage_model.has_load
        # The last entry answers for UNPLACED.
        self._matters: Flags = np.append(ranking.watched | loaded, [True, False])
        self._limited = bool((ranking.limits.memory < math.inf).any())
        self._known: dict[bytes, MemoryBound | None] = {}
        self.held_on_robots = usage_model.held[:, None] * np.append(instance.is_robot, False)
        self.held_on_robots[:, -1] = usage_model.held * instance.needed.sum(1)

    def bound(self, hosts: Ints) -> MemoryBound | None:
        """None if the placed algorithms break a limit already."""
        counts = self._matters[hosts] | (self._ranking.instance.data_source >= 0)
        hosts = np.where(counts, hosts, UNPLACED)
        key = hosts.tobytes()
        if key not in self._known:
            if len(self._known) * self._held.size > _MOST_REMEMBERED_CELLS:
                self._known.clear()
            usage = self._ranking.usage_model.usage(hosts, self._ranking.watched)
            self._known[key] = self._work_out(hosts, usage) if self._ranking.fits(usage) else None
        return self._known[key]

    def _work_out(self, hosts: Ints, usage: Usage) -> MemoryBound:
        ranking = self._ranking
        instance, usage_model, limits = ranking.instance, ranking.usage_model, ranking.limits
        growth = self._held + usage_model.working[:, None]
        for machines, chosen in usage.peaks:
            # An algorithm runs beside those of the heaviest set that it is parallel to.
            weights = usage_model.working[list(chosen)]
            beside = usage_model.parallel[:, chosen] @ weights - weights.sum()
            extra = np.maximum(usage_model.working + beside, 0)
            growth[:, machines] = self._held[:, machines] + extra[:, None]
        placed = hosts != UNPLACED
        growth[placed] = 0
        after, robots = usage.memory + growth, instance.robots
        most = usage.memory[robots].max()
        peak, added = np.empty((2, len(hosts), instance.requester + 1))
        peak[:, :-1] = np.maximum(after * instance.is_robot, most)
        added[:, :-1] = growth * instance.is_robot
        on_users = after[:, robots] * instance.needed
        peak[:, -1] = np.maximum(on_users.max(1), most)
        added[:, -1] = (growth[:, robots] * instance.needed).sum(1)
        if self._limited:
            peak[:, :-1][after > limits.memory] = math.inf
            peak[(on_users > limits.memory[robots]).any(1), -1] = math.inf
        if usage_model.has_load:
            spare = limits.load - usage.load
            peak[:, :-1][(usage_model.fleet_load > spare) & ~placed[:, None]] = math.inf
            peak[(usage_model.own_load > spare[robots]).any(1) & ~placed, -1] = math.inf
        return MemoryBound(usage, self._columns.fold(peak), self._columns.fold(added), peak, added)
