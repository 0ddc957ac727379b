"""Lower bounds on memory: what each further placement would add to those already made."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from roboalloc_ros.solver.arrays import Flags, Floats, Ints
from roboalloc_ros.solver.layout import Columns
from roboalloc_ros.solver.ledger import UNPLACED, Usage
from roboalloc_ros.solver.ranking import Ranking

_MOST_REMEMBERED_CELLS = 4_000_000


class Room(NamedTuple):
    """If one more algorithm took a host: M, infinite where a limit breaks, and the bytes added.

    `peak` and `added` are by algorithm and column, the other two by algorithm and host.
    """

    usage: Usage
    peak: Floats
    added: Floats
    peak_by_host: Floats
    added_by_host: Floats


class Surveyor:
    """Works out the `Room` of a partial plan. Most placements leave it as it was."""

    def __init__(self, ranking: Ranking, columns: Columns) -> None:
        self._ranking = ranking
        self._columns = columns
        instance, ledger = ranking.instance, ranking.ledger
        self._held = ledger.held[:, None] + ledger.output[:, None] * ~instance.is_robot
        loaded = (ranking.limits.load < math.inf) & ledger.has_load
        # The last entry answers for UNPLACED.
        self._matters: Flags = np.append(ranking.watched | loaded, [True, False])
        self._limited = bool((ranking.limits.memory < math.inf).any())
        self._rooms: dict[bytes, Room | None] = {}
        self.held_on_robots = ledger.held[:, None] * np.append(instance.is_robot, False)
        self.held_on_robots[:, -1] = ledger.held * instance.needed.sum(1)

    def room(self, hosts: Ints) -> Room | None:
        """None if the placed algorithms break a limit already."""
        counts = self._matters[hosts] | (self._ranking.instance.data_source >= 0)
        hosts = np.where(counts, hosts, UNPLACED)
        key = hosts.tobytes()
        if key not in self._rooms:
            if len(self._rooms) * self._held.size > _MOST_REMEMBERED_CELLS:
                self._rooms.clear()
            usage = self._ranking.ledger.usage(hosts, self._ranking.watched)
            self._rooms[key] = self._survey(hosts, usage) if self._ranking.fits(usage) else None
        return self._rooms[key]

    def _survey(self, hosts: Ints, usage: Usage) -> Room:
        instance, ledger, limits = (
            self._ranking.instance,
            self._ranking.ledger,
            self._ranking.limits,
        )
        growth = self._held + ledger.working[:, None]
        for machines, chosen in usage.peaks:
            # An algorithm runs beside those of the heaviest set that it is parallel to.
            weights = ledger.working[list(chosen)]
            beside = ledger.parallel[:, chosen] @ weights - weights.sum()
            extra = np.maximum(ledger.working + beside, 0)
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
        if ledger.has_load:
            spare = limits.load - usage.load
            peak[:, :-1][(ledger.fleet_load > spare) & ~placed[:, None]] = math.inf
            peak[(ledger.own_load > spare[robots]).any(1) & ~placed, -1] = math.inf
        return Room(usage, self._columns.fold(peak), self._columns.fold(added), peak, added)
