"""First plans where memory is short: place one algorithm at a time, on the best host with room."""

from __future__ import annotations

import math

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.ranking import Ranking
from roboalloc_ros.solver.exact.tree import SearchTree

_LARGEST_EXACT_SET = 48
_NUDGE = 1e-6


def pack(tree: SearchTree, clock: Clock) -> None:
    """Offer two plans: one serves the largest algorithms first, and one the most urgent."""
    ranking, root = tree.ranking, tree.root()
    if not (outlook := tree.bounder.tighten(root)):
        return
    times = np.where(root.candidates, outlook.time, math.inf)
    drafted = tree.draft(root, outlook)[0].columns
    times[np.arange(len(times)), drafted] *= 1 - _NUDGE
    by_host = np.where(ranking.limits.hosts, times[:, tree.columns.of_host], math.inf)
    urgency = np.sort(times, axis=1)[:, :3].sum(1)
    for priority in (ranking.usage_model.held + ranking.usage_model.working, urgency):
        hosts = _Packer(ranking).fill(np.argsort(-priority, kind="stable"), by_host, clock)
        if hosts is not None:
            ranking.offer(hosts)


class _Packer:
    """Builds a plan greedily, and keeps count of what each machine holds.

    Its count of working memory is never too low. Relayed data is left to the final check.
    """

    def __init__(self, ranking: Ranking) -> None:
        self._ranking = ranking
        instance = ranking.instance
        self._hosts = np.full(len(instance.names), instance.requester + 1)
        self._held = ranking.usage_model.idle.copy()
        self._working, self._load = np.zeros((2, instance.requester))

    def fill(self, order: Ints, times: Floats, clock: Clock) -> Ints | None:
        for algorithm in order.tolist():
            clock.check()
            if not self._place(algorithm, times[algorithm]):
                return None
        return self._hosts

    def _place(self, algorithm: int, times: Floats) -> bool:
        ranking = self._ranking
        instance, usage_model, limits = ranking.instance, ranking.usage_model, ranking.limits
        users = instance.robots[instance.needed[algorithm]]
        output = usage_model.output[algorithm] * ~instance.is_robot
        held = self._held + usage_model.held_for_all[algorithm] + output
        own_held = self._held + usage_model.held[algorithm]
        working = self._working_with(algorithm)
        fleet_load, own_load = self._load + usage_model.fleet_load[algorithm], self._load.copy()
        own_load[instance.robots] += usage_model.own_load[algorithm]
        copies_fit = ((own_held + working <= limits.memory) & (own_load <= limits.load))[
            users
        ].all()
        fits = (held + working <= limits.memory) & (fleet_load <= limits.load)
        fits = np.append(fits, copies_fit)
        on_robots = (held + working) * instance.is_robot
        costs = self._costs(times, np.append(on_robots, (own_held + working)[users].max(initial=0)))
        host = int(np.where(fits, costs, math.inf).argmin())
        if not (fits[host] and times[host] < math.inf):
            return False
        self._hosts[algorithm] = host
        machines, held = (users, own_held) if host == instance.requester else (host, held)
        self._held[machines], self._working[machines] = held[machines], working[machines]
        self._load[machines] = (own_load if host == instance.requester else fleet_load)[machines]
        if host != instance.requester:
            self._recount(host)
        return True

    def _costs(self, times: Floats, memory: Floats) -> Floats:
        """The objective for each host. Of equal robots the emptiest wins."""
        ranking = self._ranking
        most = (self._held + self._working)[ranking.instance.robots].max() or 1.0
        if ranking.objective == "memory":
            return memory / most + _NUDGE * times / (times.min() or 1.0)
        if ranking.objective == "balanced":
            times = np.hypot(times / ranking.scale.time, memory.clip(most) / ranking.scale.memory)
        return times * (1 + _NUDGE / 10 * memory / most)

    def _working_with(self, algorithm: int) -> Floats:
        """It runs beside no more than the hosted algorithms that are parallel to it."""
        instance, usage_model = self._ranking.instance, self._ranking.usage_model
        beside = usage_model.working * usage_model.parallel[algorithm]
        by_host = np.bincount(self._hosts, beside, instance.requester + 2)
        parallel = by_host[:-2] + by_host[-2] * instance.is_robot
        together = usage_model.working[algorithm] + np.minimum(parallel, self._working)
        return np.maximum(self._working, together)

    def _recount(self, machine: int) -> None:
        instance, hosts = self._ranking.instance, self._hosts
        copies = (hosts == instance.requester) & instance.is_robot[machine]
        hosted = np.flatnonzero((hosts == machine) | copies).tolist()
        if self._ranking.watched[machine] and len(hosted) <= _LARGEST_EXACT_SET:
            bits = sum(1 << algorithm for algorithm in hosted)
            self._working[machine], _ = self._ranking.usage_model.heaviest(bits)
