"""How long data takes from one machine to another, and by which route."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from roboalloc_ros.model.parts import Link, Machine

_Neighbours = Mapping[str, Mapping[str, Link]]


class _Chains(NamedTuple):
    """The quickest chains between one machine and all that it reaches."""

    seconds: dict[str, float]
    previous: dict[str, str]


class Network:
    """The links of a problem. Chains are searched on first use, and remembered."""

    def __init__(
        self, machines: Mapping[str, Machine], links: Iterable[Link], dispatch: str
    ) -> None:
        self._pull = dispatch == "pull"
        self._robots = frozenset(name for name, machine in machines.items() if machine.is_robot)
        self._leaving: dict[str, dict[str, Link]] = {name: {} for name in machines}
        self._entering: dict[str, dict[str, Link]] = {name: {} for name in machines}
        for link in links:
            self._leaving[link.source][link.target] = link
            self._entering[link.target][link.source] = link
        self._chains: dict[tuple[str, float], _Chains] = {}
        self._seconds_to: dict[tuple[str, float], dict[str, float]] = {}

    def link(self, source: str, target: str) -> Link | None:
        """The direct link, if there is one."""
        return self._leaving[source].get(target)

    def move(self, source: str, target: str, size: float) -> float:
        """Seconds until `size` bytes from `source` are at `target`; infinite with no route."""
        if source == target:
            return 0.0
        request = self._send(target, source, 0) if self._pull else 0.0
        return request + self._send(source, target, size)

    def route(self, source: str, target: str, size: float) -> tuple[str, ...]:
        """The machines that `size` bytes visit, both ends included; empty with no route."""
        if source == target:
            return (source,)
        if self.link(source, target):
            return (source, target)
        previous = self._chains_from(source, size).previous
        if target not in previous:
            return ()
        visited = [target]
        while visited[-1] != source:
            visited.append(previous[visited[-1]])
        return tuple(reversed(visited))

    def _send(self, source: str, target: str, size: float) -> float:
        link = self._leaving[source].get(target)
        if link:
            return link.latency + size / link.bandwidth
        # Every robot sends to the same few hosts, so one search back from the host serves all.
        if source in self._robots and (source, size) not in self._chains:
            if (target, size) not in self._seconds_to:
                self._seconds_to[target, size] = _search(self._entering, target, size).seconds
                if target in self._robots:
                    self._chains_from(source, size)
            return self._seconds_to[target, size].get(source, math.inf)
        return self._chains_from(source, size).seconds.get(target, math.inf)

    def _chains_from(self, source: str, size: float) -> _Chains:
        if (source, size) not in self._chains:
            self._chains[source, size] = _search(self._leaving, source, size)
        return self._chains[source, size]


def _search(neighbours: _Neighbours, root: str, size: float) -> _Chains:
    """Dijkstra's search. Equal chains are told apart by machine name, not by file order."""
    seconds = {root: 0.0}
    previous: dict[str, str] = {}
    queue = [(0.0, root)]
    while queue:
        reached, machine = heapq.heappop(queue)
        if reached > seconds[machine]:
            continue
        for other, link in neighbours[machine].items():
            arrival = reached + link.latency + size / link.bandwidth
            if arrival < seconds.get(other, math.inf):
                seconds[other] = arrival
                previous[other] = machine
                heapq.heappush(queue, (arrival, other))
    return _Chains(seconds, previous)
