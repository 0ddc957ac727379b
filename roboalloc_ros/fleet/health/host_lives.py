"""Which process of a host may run a step that must not be repeated.

A parcel whose receipt was lost is sent again. If its host has restarted meanwhile, the new process
cannot know that the old one ran it. So the robot vouches only for attempts that began after the
process did, and a host runs such a step for no other.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.wire.map_entries import Route
from roboalloc_ros.fleet.wire.peer_messages import Ask, Tell
from roboalloc_ros.model.problem import Problem


class _HostLife(NamedTuple):
    """`began` is on the robot's clock. The way back only makes it later, which errs safely."""

    instance: str
    began: float


class HostLives:
    """What a robot knows of its hosts' present processes."""

    def __init__(self, me: Identity) -> None:
        self._once_only: set[str] = set()
        self._lives = {me.name: _HostLife(me.instance, 0.0)}

    def learn(self, problem: Problem) -> None:
        """Of any revision that requests may be under."""
        self._once_only.update(n for n, each in problem.algorithms.items() if not each.repeatable)

    def hear(self, host: str, tell: Tell, now: float) -> None:
        life, known = _HostLife(tell.instance, now - tell.uptime_seconds), self._lives.get(host)
        if known is None or known.instance != life.instance or life.began < known.began:
            self._lives[host] = life

    def vouched_for(self, route: Route) -> tuple[str, ...]:
        """The instances that an attempt which begins now may trust with its unrepeatable steps."""
        hosts = (route.get(name) for name in self._once_only)
        return tuple(self._lives[host].instance for host in hosts if host in self._lives)

    def question(self, host: str, starts: Mapping[str, float]) -> Ask:
        """It vouches for attempts that began before the robot had heard of this process.

        `starts` has the start of each attempt, by its key.
        """
        life, keys = self._lives.get(host), tuple(starts)
        if life is None or not self._once_only:
            return Ask(keys)
        return Ask(keys, life.instance, tuple(key for key in keys if starts[key] >= life.began))
