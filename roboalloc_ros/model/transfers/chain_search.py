"""The quickest chains for just the transfers that are asked for, with no table of all pairs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from roboalloc_ros.model.arrays import FAR, Flags, Floats, Ints

_MOST_REMEMBERED = 4_000


class ChainSearch:
    """Searches from one machine at a time. A simple plan has few hosts, and so needs few searches.

    `latency` and `per_byte` are by source and target, with a latency of FAR for no link.
    """

    def __init__(self, latency: Floats, per_byte: Floats, sizes: Floats, is_robot: Flags) -> None:
        self._latency = latency
        self._per_byte = per_byte
        self._sizes = sizes
        self._is_robot = is_robot
        self._found: dict[tuple[int, bool], Floats] = {}

    def seconds(self, size: Ints, source: Ints, target: Ints) -> Floats:
        """For flat arrays. A chain is searched from the end that it shares with more others.

        In a tie that is the server, which later lookups are likely to share.
        """
        count = len(self._latency)
        starts, ends = size * count + source, size * count + target
        lead = np.bincount(ends)[ends] - np.bincount(starts)[starts]
        is_backwards = np.where(lead == 0, self._is_robot[source], lead > 0)
        searches = 2 * np.where(is_backwards, ends, starts) + is_backwards
        far_end = np.where(is_backwards, source, target)
        order, seconds = np.argsort(searches), np.empty(len(size))
        for members in np.split(order, np.flatnonzero(np.diff(searches[order])) + 1):
            root, backwards = divmod(int(searches[members[0]]), 2)
            seconds[members] = self._chains(root, bool(backwards))[far_end[members]]
        return seconds

    def _chains(self, root: int, backwards: bool) -> Floats:
        if (found := self._found.get((root, backwards))) is None:
            if len(self._found) >= _MOST_REMEMBERED:
                self._found.clear()
            size, machine = divmod(root, len(self._latency))
            found = self._found[root, backwards] = self._search(size, machine, backwards)
        return found

    def _search(self, size: int, machine: int, backwards: bool) -> Floats:
        """Bellman and Ford's search: all links are tried together until none shortens a chain."""
        sources, first_links, latency, per_byte = self._links[backwards]
        direct = latency + self._sizes[size] * per_byte
        seconds = np.where(np.arange(len(first_links)) == machine, 0.0, FAR)
        while True:
            shorter = np.minimum.reduceat(seconds[sources] + direct, first_links)
            if (shorter == seconds).all():
                return seconds
            seconds = shorter

    @cached_property
    def _links(self) -> list[tuple[Ints, Ints, Floats, Floats]]:
        """Forwards and backwards: the links by target. Each machine has one to itself."""
        ways = []
        lines = self._latency, self._per_byte
        for latency, per_byte in ([each.T for each in lines], lines):
            targets, sources = ends = np.nonzero(latency < FAR)
            first_links = np.searchsorted(targets, np.arange(len(latency)))
            ways.append((sources, first_links, latency[ends], per_byte[ends]))
        return ways


def islands(linked: Flags) -> Ints:
    """A number for each machine. Two have the same if a chain leads there and another back."""
    island = np.full(len(linked), -1)
    for machine in range(len(linked)):
        if island[machine] < 0:
            island[_reached(linked, machine) & _reached(linked.T, machine)] = machine
    return island


def _reached(linked: Flags, machine: int) -> Flags:
    reached = newest = np.arange(len(linked)) == machine
    while newest.any():
        newest = linked[newest].any(0) & ~reached
        reached = reached | newest
    return reached
