"""How the relaxation sees the fleet: hosts as columns, and requesting robots as rows.

Passes cost edges x columns x columns x rows, so a large fleet is folded both ways. Machines that
are unlikely hosts share one *pool* column, which has the least time of any of them. Robots are
averaged into groups: for weights p that sum to 1, the sum of t(e)^2 is at least
(sum of p(e) t(e))^2 / (sum of p(e)^2), and an average of longest paths is at least the longest
path of the average. An averaged row also forces its robots to agree on their hosts, which rows of
single robots do not, so both kinds are kept, and the better bound counts.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Flags, Floats, Ints
from roboalloc_ros.solver.core.instance import Instance

_CHEAP_PASS = 40_000
_MOST_SERVER_CELLS = 1_500_000
_MOST_AVERAGED_CLASSES = 4
_ARRAYS_OF_A_PASS = 16


class Columns:
    """The hosts as the bounds see them.

    First come the machines with a column each, then `requester`, then the pool if there is one.
    """

    def __init__(self, instance: Instance, hosts: Flags) -> None:
        usable = hosts[:, :-1].any(0)
        edges = len(instance.edge_source) + len(instance.names)
        apart = usable
        if edges * usable.sum() ** 2 * len(instance.robots) > _CHEAP_PASS:
            apart = _likely_hosts(instance, hosts, int((_MOST_SERVER_CELLS / edges) ** 0.5))
        self.machines = np.flatnonzero(apart)
        self.pooled = np.flatnonzero(usable & ~apart)
        self.requester = len(self.machines)
        self.pool = self.requester + 1
        self.count = self.pool + bool(self.pooled.size)
        tables = max(2 * len(instance.edge_source), len(instance.transfers.sizes)) * self.count
        self.cells_a_row = max(tables, _ARRAYS_OF_A_PASS * len(instance.names)) * self.count
        self.hosts = np.append(self.machines, [instance.requester, -1])[: self.count]
        self.of_host = np.full(instance.requester + 1, self.count - 1)
        self.of_host[self.hosts[: self.pool]] = np.arange(self.pool)
        self.pooled_hosts = hosts[:, :-1] & ~apart
        self.in_pool = hosts[:, self.pooled]
        self.candidates = hosts[:, self.hosts]
        if self.pooled.size:
            self.candidates[:, self.pool] = self.in_pool.any(1)

    def fold(self, by_host: Floats) -> Floats:
        """From algorithm x host to algorithm x column; the pool takes its least."""
        folded = by_host[:, self.hosts]
        if self.pooled.size:
            pooled = by_host[:, self.pooled]
            folded[:, self.pool] = pooled.min(1, where=self.in_pool, initial=np.inf)
        return folded


def _likely_hosts(instance: Instance, hosts: Flags, most: int) -> Flags:
    """The fastest servers, and the robots that some algorithm can hardly avoid."""
    on_machine = hosts[:, :-1]
    servers = np.flatnonzero(on_machine.any(0) & ~instance.is_robot)
    if len(servers) > most:
        runtime = np.where(on_machine, instance.runtime, NEVER)[:, servers]
        merit = ((runtime.min(1, keepdims=True) + 1e-9) / (runtime + 1e-9)).sum(0)
        servers = servers[np.argsort(-merit, kind="stable")[:most]]
    likely = np.zeros(instance.requester, dtype=bool)
    likely[servers] = True
    return likely


class Rows:
    """The requesting robots as the bounds see them.

    Each robot has a row if `most` allows that; else each group of like robots has. Then comes an
    average for each class. `times` is a guess at the response times: averages weighted by the true
    ones lose nothing. `weights` (row x family) turns squared row times into one bound on T^2 for
    each family.
    """

    def __init__(self, instance: Instance, times: Floats, most: int) -> None:
        count = len(instance.robots)
        self.singles = count if count <= most else 0
        families: list[list[Ints]] = []
        if not self.singles and most != 1:
            families.append(_like_robots(instance, times, most))
        if len(instance.classes) > _MOST_AVERAGED_CLASSES:
            if not self.singles and not families:
                whole_fleet = np.arange(count)
                families.append([whole_fleet])
        elif count > len(instance.classes) or not self.singles:
            families.append(instance.classes)
        groups = [(place, group) for place, family in enumerate(families) for group in family]
        self.count = self.singles + len(groups)
        self.weights = np.zeros((self.count, len(families) + bool(self.singles)))
        self.weights[: self.singles, -1] = 1
        self._shares = np.zeros((count, len(groups)))
        usable = np.where(times < NEVER, times, 0)
        usable = usable + (1e-3 * usable.max() or 1.0)
        for index, (family, group) in enumerate(groups):
            share = usable[group] / usable[group].sum()
            self._shares[group, index] = share
            self.weights[self.singles + index, family] = 1 / (share @ share)
        self.finest = self.weights[:, -1 if self.singles else 0].copy()

    def fold(self, by_robot: Floats) -> Floats:
        """From robots to rows, along the last axis."""
        averages = np.einsum("...r,rg->...g", by_robot, self._shares)
        return np.concatenate([by_robot, averages], axis=-1) if self.singles else averages

    def all_of(self, by_robot: Flags) -> Flags:
        """Whether it holds for every robot of each row."""
        return self.fold((~by_robot).astype(float)) == 0


def _like_robots(instance: Instance, times: Floats, count: int) -> list[Ints]:
    """Groups of robots of one class whose response times are close."""
    ranked = [members[np.argsort(times[members], kind="stable")] for members in instance.classes]
    return np.array_split(np.concatenate(ranked), count)
