"""Which machines each column may use for each algorithm."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping

import numpy as np

from roboalloc_ros.model.arrays import FAR, NEVER, Flags, Ints
from roboalloc_ros.model.costs.limits import ROUNDING
from roboalloc_ros.model.costs.objectives import by_reference_rank
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.queueing.scoring import Scorer
from roboalloc_ros.solver.core.instance import Limits
from roboalloc_ros.solver.under_load.deals import Deal, joined
from roboalloc_ros.solver.under_load.pinning import FREE, pinned_hosts


def limits_under_load(scorer: Scorer, pins: Mapping[str, str] | None = None) -> Limits:
    """As `Instance.limits`, but under load `requester` does not need a runtime on every robot."""
    tables, problem = scorer.tables, scorer.tables.problem
    hosts = np.zeros((len(tables.names), len(tables.machines) + 1), bool)
    index = {**tables.machine_index, REQUESTER: -1}
    for run, name in enumerate(tables.names):
        if pins and name in pins:
            hosts[run, index[pins[name]]] = True
        else:
            hosts[run, [index[host] for host in problem.hosts_for(name)]] = True
            hosts[run, -1] |= problem.is_under_load and tables.algorithms[run].allows_requester
    longest = np.array([each.longest_response for each in tables.columns])
    return Limits(
        hosts,
        scorer.memory_limits.copy(),
        np.where(tables.slots > 0, tables.slots, math.inf) * problem.max_load * (1 + ROUNDING),
        np.where(longest < math.inf, longest * (1 + ROUNDING), NEVER),
    )


class Choices:
    """`shared` is by algorithm and machine, and `own` and `pinned` by algorithm and column.

    So is `dealable`: whether the column's routes may differ in that algorithm.

    An algorithm in `one_host` must have the same host for all robots. With `queueing: false` all
    must, and only then can that host be `requester`. Those that are `stateless` count as if they
    had `state: none`.
    """

    def __init__(
        self, scorer: Scorer, limits: Limits, stateless: Flags | np.bool_ = np.False_
    ) -> None:
        self.tables = tables = scorer.tables
        one_host = np.array([each.has_one_host for each in tables.algorithms]) & ~stateless
        self.one_host = one_host | (not tables.problem.is_under_load)
        self._on_requester = limits.hosts[:, -1]
        self._for_all = limits.hosts[:, :-1] & (tables.hold < NEVER)
        self.pinned = pinned_hosts(tables, self.one_host, limits.hosts)
        is_free, is_home = self.pinned == FREE, self.pinned == tables.robots
        able = tables.hold[:, tables.robots] < FAR
        own = self._for_all[:, tables.robots] | (limits.hosts[:, -1:] & able)
        self.own = np.where(is_free, own, is_home)
        self.shared = self._for_all.copy()
        runs, columns = np.nonzero(~is_free & ~is_home)
        self.shared[runs, self.pinned[runs, columns]] = True
        self.everyone = np.arange(len(tables.robots))
        self._runs = np.arange(len(tables.names))[:, None]
        self.fallback = np.where(is_free, self._first_by_rank(limits), self.pinned)
        hosts = self._for_all.sum(1, keepdims=True) + (own & ~self._for_all[:, tables.robots])
        self.dealable = ((tables.is_dealable | stateless) & ~self.one_host)[
            :, None
        ] & tables.may_deal
        self.dealable &= tables.needed & is_free & (hosts > 1)

    def allow(self, plans: Ints) -> Flags:
        """For each host in `plans`, whether its robot may use it."""
        is_own = plans == self.tables.robots
        is_open = np.where(is_own, self.own, self._for_all[self._runs, plans])
        return np.where(self.pinned == FREE, is_open, plans == self.pinned) | ~self.tables.needed

    def mended(self, plans: Ints, base: Ints) -> Ints:
        """`plans`, with the hosts of `base` where they are not allowed.

        If one robot moves an algorithm that has one host, all others follow it.
        """
        tables = self.tables
        plans = np.where(self.allow(plans), plans, base)
        for run in np.flatnonzero(self.one_host):
            row = plans[..., run, :]
            goes_home = (row == tables.robots) & self._on_requester[run]
            moved = (row != base[run]) & tables.needed[run] & (self.shared[run, row] | goes_home)
            first = moved.argmax(-1)[..., None]
            host, is_home = (np.take_along_axis(each, first, -1) for each in (row, goes_home))
            is_home &= ((row != host) & tables.needed[run]).any(-1, keepdims=True)
            followed = np.where(is_home, tables.robots, host)
            plans[..., run, :] = np.where(moved.any(-1)[..., None], followed, base[run])
        return np.where(tables.needed, plans, tables.robots)

    def agree(self, plans: Ints) -> Flags:
        """By plan: whether each algorithm in `one_host` has one."""
        agree = np.ones(len(plans), bool)
        for run in np.flatnonzero(self.one_host):
            needed = self.tables.needed[run]
            hosts = plans[:, run, needed]
            at_home = (hosts == self.tables.robots[needed]).all(1) & self._on_requester[run]
            agree &= (hosts == hosts[:, :1]).all(1) | at_home
        return agree

    def hosts_to_deal(self, column: int, plan: Ints) -> list[list[int]]:
        """By algorithm: the hosts that a further route of this column may have."""
        may_use = self._for_all.copy()
        may_use[:, self.tables.robots[column]] = self.own[:, column]
        rows = zip(may_use, self.dealable[:, column], plan[:, column].tolist(), strict=True)
        return [np.flatnonzero(row).tolist() if is_free else [host] for row, is_free, host in rows]

    def usable(self, column: int, deal: Deal, plan: Ints) -> Deal:
        """Only the routes that this column may have beside those of `plan`. None may be left."""
        hosts = self.hosts_to_deal(column, plan)
        return joined(each for each in deal if all(map(operator.contains, hosts, each[0])))

    def everywhere(self, hosts: Ints) -> Ints:
        """The plan with these hosts for all robots. One past the last machine is `requester`."""
        is_requester = hosts[:, None] == len(self.tables.machines)
        return self.mended(
            np.where(is_requester, self.tables.robots, hosts[:, None]), self.fallback
        )

    def _first_by_rank(self, limits: Limits) -> Ints:
        """Each robot's farthest host that it can reach, as in the reference plan."""
        tables = self.tables
        names = [*tables.problem.machines, REQUESTER]
        place = {host: rank for rank, host in enumerate(by_reference_rank(tables.problem, names))}
        rank = np.array([place[name] for name in names])
        robots, machines = tables.robots[:, None], np.arange(len(tables.machines))
        cut_off = ~tables.payloads.transfer_times.are_joined(robots, machines)
        plan = np.empty(tables.needed.shape, np.intp)
        is_split = cut_off.any()
        for run, hosts in enumerate(limits.hosts):
            cannot = cut_off if is_split else cut_off[0]
            if self.one_host[run]:
                cannot = cut_off[tables.needed[run]].any(0)
            cost = np.where(hosts[:-1], rank[:-1] + len(rank) * cannot, math.inf)
            is_own = self.own[run] & hosts[-1] & (rank[-1] < cost.min(-1))
            plan[run] = np.where(is_own | ~hosts[:-1].any(), tables.robots, cost.argmin(-1))
        return np.where(tables.needed, plan, tables.robots)
