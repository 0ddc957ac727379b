"""The times of direct links, and of the trees of links in which there is only one chain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import FAR, Flags, Floats, Indices, Ints
from roboalloc_ros.model.problem import Problem


class LinearTimes(NamedTuple):
    """Times of the form latency + size x per_byte."""

    latency: Floats
    per_byte: Floats

    def at(self, size: Floats, *index: Indices) -> Floats:
        return self.latency[index] + size * self.per_byte[index]


def link_times(problem: Problem) -> LinearTimes:
    index = {name: place for place, name in enumerate(problem.machines)}
    lines = LinearTimes(np.full((len(index),) * 2, FAR), np.zeros((len(index),) * 2))
    np.fill_diagonal(lines.latency, 0)
    ends = [index[k.source] for k in problem.links], [index[k.target] for k in problem.links]
    lines.latency[ends] = [link.latency for link in problem.links]
    lines.per_byte[ends] = [1 / link.bandwidth for link in problem.links]
    return lines


def prune_trees(joined: Flags, links: LinearTimes) -> tuple[Ints, LinearTimes]:
    """Each machine's root, and the times within each tree, where only one chain exists."""
    count = len(joined)
    kept, degree = np.ones(count, dtype=bool), joined.sum(1)
    layers = []
    while (leaves := np.flatnonzero(kept & (degree == 1))).size:
        parents = (joined[leaves] & kept).argmax(1)
        # Of two leaves that hold only each other, one stays.
        falls = (degree[parents] > 1) | (leaves < parents)
        leaves, parents = leaves[falls], parents[falls]
        kept[leaves] = False
        degree -= np.bincount(parents, minlength=count)
        layers.append((leaves, parents))
    root, trees = np.arange(count), LinearTimes(np.zeros((count, count)), np.zeros((count, count)))
    for leaves, parents in reversed(layers):
        root[leaves] = root[parents]
        for tree, link in zip(trees, links, strict=True):
            tree[leaves] = link[leaves, parents, None] + tree[parents]
            tree[:, leaves] = tree[:, parents] + link[parents, leaves]
            tree[leaves, leaves] = 0
    return root, trees
