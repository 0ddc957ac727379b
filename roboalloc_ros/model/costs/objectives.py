"""The objectives, and the reference plan that gives `balanced` its scale."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from roboalloc_ros.model.parts import CLOUD, FOG, REQUESTER, ROBOT
from roboalloc_ros.model.problem import Problem

_TIER_RANKS = {CLOUD: 0, FOG: 1, REQUESTER: 3, ROBOT: 4}
_NEAREST_FIRST = {REQUESTER: 0, ROBOT: 1, FOG: 3, CLOUD: 4}
_OTHER_TIER_RANK = 2


class Scale(NamedTuple):
    """T0 and M0: the time and memory that count as 1 in `balanced`."""

    time: float
    memory: float

    @classmethod
    def of_reference(cls, time: float, memory: float) -> Scale:
        """A time of 0, or none for want of a route, counts as 1 s; a memory of 0 as 1 MB."""
        return cls(time if 0 < time < math.inf else 1.0, memory or 1e6)

    def distance(self, time: float, memory: float) -> float:
        return math.hypot(time / self.time, memory / self.memory)


def value_of(objective: str, time: float, memory: float, scale: Callable[[], Scale]) -> float:
    if objective == "balanced":
        return scale().distance(time, memory)
    return time if objective == "time" else memory


def by_reference_rank(
    problem: Problem, hosts: Iterable[str], nearest_first: bool = False
) -> list[str]:
    """Cloud, fog, other tiers, `requester`, robots; by name within each."""
    ranks = _NEAREST_FIRST if nearest_first else _TIER_RANKS

    def rank(host: str) -> tuple[int, str]:
        tier = REQUESTER if host == REQUESTER else problem.machines[host].tier
        return ranks.get(tier, _OTHER_TIER_RANK), host

    return sorted(hosts, key=rank)


def reference_plan(problem: Problem) -> dict[str, str]:
    """Each algorithm on its first host that all robots who need it can reach, and hear from."""
    known: dict[tuple[str, tuple[str, ...]], bool] = {}

    def reaches(host: str, robots: tuple[str, ...]) -> bool:
        if (host, robots) not in known:
            move = problem.network.move
            known[host, robots] = host == REQUESTER or all(
                move(robot, host, 0) + move(host, robot, 0) < math.inf for robot in robots
            )
        return known[host, robots]

    plan, ranked = {}, functools.cache(functools.partial(by_reference_rank, problem))
    for name in problem.algorithms:
        hosts, users = ranked(problem.hosts_for(name)), problem.users_of(name)
        plan[name] = next((host for host in hosts if reaches(host, users)), hosts[0])
    return plan
