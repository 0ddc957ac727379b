"""The algorithms from left to right, each in the colour of its host's tier."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from roboalloc_ros.model.costs.timing import Step
from roboalloc_ros.model.parts import Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Routes
from roboalloc_ros.model.units import format_bytes
from roboalloc_ros.views.layout import graph_positions
from roboalloc_ros.views.load_words import spread_text
from roboalloc_ros.views.report.colours import tier_class

NODE_WIDTH, NODE_HEIGHT, COLUMN, ROW = 128, 40, 166, 58
MOST_ALGORITHMS = 150


class GraphNode(NamedTuple):
    """The box of one algorithm."""

    name: str
    host: str
    colour: str
    critical: bool
    x: float
    y: float


class GraphEdge(NamedTuple):
    """The arrow from one algorithm to the next, as an SVG path."""

    critical: bool
    path: str
    title: str


class GraphPicture:
    """The boxes and arrows of the graph of algorithms."""

    def __init__(
        self,
        problem: Problem,
        assignment: Mapping[str, str],
        critical_path: Sequence[Step],
        routes: Routes,
        shares: Shares | None = None,
    ) -> None:
        after = {name: algorithm.after for name, algorithm in problem.algorithms.items()}
        cells = graph_positions(after)
        top = min(row for _, row in cells.values())
        self._at = {n: (2 + x * COLUMN, 2 + (y - top) * ROW) for n, (x, y) in cells.items()}
        runs = [step.algorithm for step in critical_path if step.kind == "run"]
        self.nodes = []
        for name, at in self._at.items():
            host = assignment.get(name, "")
            colour = tier_class(problem, host) if host else ""
            self.nodes.append(
                GraphNode(name, spread_text(routes, name, host, shares), colour, name in runs, *at)
            )
        stressed = set(pairwise(runs))
        self.edges = sorted(
            GraphEdge(
                (earlier, name) in stressed,
                self._path(earlier, name),
                f"{earlier} to {name}: {format_bytes(problem.algorithms[earlier].output)}",
            )
            for name in after
            for earlier in after[name]
        )
        self.width = max(node.x for node in self.nodes) + NODE_WIDTH + 2
        self.height = max(node.y for node in self.nodes) + ROW

    def _path(self, earlier: str, later: str) -> str:
        """An edge that skips a column passes between its boxes, lest it seem to end at one."""
        (x, y), (end_x, end_y) = self._at[earlier], self._at[later]
        level, gap = y + NODE_HEIGHT / 2, COLUMN - NODE_WIDTH
        path = f"M{x + NODE_WIDTH:.0f},{level:.0f}"
        while (x := x + COLUMN) <= end_x:
            wanted = end_y + NODE_HEIGHT / 2 if x == end_x else self._free_level(x, level)
            rise, level = wanted - level, wanted
            path += f"c{gap / 2},0 {gap / 2},{rise:.0f} {gap},{rise:.0f}"
            path += f"h{NODE_WIDTH}" if x < end_x else ""
        return path

    def _free_level(self, x: float, level: float) -> float:
        margin = (ROW - NODE_HEIGHT) / 2
        tops = (top for left, top in self._at.values() if left == x)
        blocking = (top for top in tops if top - margin < level < top + NODE_HEIGHT + margin)
        return next((top + NODE_HEIGHT + margin for top in blocking), level)
