"""Where machines and algorithms go in a picture. Positions are in cells: neighbours are 1 apart."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from statistics import fmean

from roboalloc_ros.model.parts import CLOUD, FOG, ROBOT

Point = tuple[float, float]

_TIER_RANKS = {ROBOT: 0, FOG: 2, CLOUD: 3}
_OTHER_TIER_RANK = 1


def natural(name: str) -> list[tuple[str, int]]:
    """A sort key that puts r2 before r10."""
    parts = re.findall(r"([^0-9]*)([0-9]{0,18})", name)
    return [(text, int(digits or -1)) for text, digits in parts]


def machines_by_tier(
    tiers: Mapping[str, str], links: Iterable[tuple[str, str]] = ()
) -> dict[str, list[str]]:
    """The machines of each tier, from robots to cloud. `tiers` gives each machine's tier.

    Within a tier they go by name, but those linked to the same servers stay together.
    """
    ranked = sorted(set(tiers.values()), key=lambda t: (_TIER_RANKS.get(t, _OTHER_TIER_RANK), t))
    neighbours: dict[str, set[str]] = {name: set() for name in tiers}
    for source, target in links:
        if source in tiers and target in tiers:
            neighbours[source].add(target)
            neighbours[target].add(source)
    rows: dict[str, list[str]] = {}
    above: list[str] = []
    for tier in reversed(ranked):
        names = sorted((name for name in tiers if tiers[name] == tier), key=natural)
        ordered = _near_neighbours(names, neighbours, _centred(above))
        rows[tier] = above = _beside_relays(ordered, neighbours)
    return {tier: rows[tier] for tier in ranked}


def machine_positions(
    tiers: Mapping[str, str], links: Iterable[tuple[str, str]] = (), per_row: int = 10
) -> dict[str, Point]:
    """Rows centred on x = 0, with y rising from the robots at 0 to the cloud.

    A tier of over `per_row` machines takes several rows, and a row is left free between tiers.
    """
    positions = {}
    y = 0.0
    for names in machines_by_tier(tiers, links).values():
        rows = -(-len(names) // per_row)
        for row in range(rows):
            positions.update({name: (x, y) for name, x in _centred(names[row::rows]).items()})
            y += 1
        y += 1
    return positions


def graph_positions(after: Mapping[str, Sequence[str]]) -> dict[str, Point]:
    """x is the length of the longest chain before an algorithm; each column is centred on y = 0."""
    depth: dict[str, int] = {}
    for name in TopologicalSorter(after).static_order():
        depth[name] = max((depth[earlier] + 1 for earlier in after.get(name, ())), default=0)
    columns: list[list[str]] = [[] for _ in range(max(depth.values(), default=-1) + 1)]
    for name in after:
        columns[depth[name]].append(name)
    across: dict[str, float] = {}
    for column in columns:
        across.update(_centred(_near_neighbours(column, after, across)))
    return {name: (float(depth[name]), across[name]) for name in after}


def _centred(names: Sequence[str]) -> dict[str, float]:
    return {name: index - (len(names) - 1) / 2 for index, name in enumerate(names)}


def _beside_relays(names: Sequence[str], neighbours: Mapping[str, set[str]]) -> list[str]:
    """A machine with no link out of its tier goes just after a neighbour that has one."""
    place = {name: index for index, name in enumerate(names)}
    relays = {name for name in names if neighbours[name] - place.keys()}

    def key(name: str) -> tuple[int, bool]:
        near = () if name in relays else neighbours[name] & relays
        return min((place[relay] for relay in near), default=place[name]), name not in relays

    return sorted(names, key=key)


def _near_neighbours(
    names: Sequence[str], neighbours: Mapping[str, Iterable[str]], placed: Mapping[str, float]
) -> list[str]:
    """Ordering by the mean place of neighbours keeps most lines from crossing."""
    return sorted(
        names, key=lambda name: fmean([placed[n] for n in neighbours[name] if n in placed] or [0])
    )
