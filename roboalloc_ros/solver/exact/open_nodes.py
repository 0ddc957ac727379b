"""The nodes still to be searched."""

from __future__ import annotations

import heapq
import math

from roboalloc_ros.solver.bounding.bounds import SearchNode
from roboalloc_ros.solver.core.ranking import Key

_MOST_BYTES = 200_000_000
_BYTES_OF_A_BARE_NODE = 1_000


class OpenNodes:
    """The nodes that wait to be searched, least bound first.

    When memory is used up, new nodes go on a stack, which stays short.
    """

    def __init__(self) -> None:
        self._heap: list[tuple[bool, Key, int, SearchNode]] = []
        self._stack: list[SearchNode] = []
        self._pushed = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def bound(self) -> float:
        """A mirrored node can only tie with another, so it sets no bound."""
        nodes = self._stack + [entry[-1] for entry in self._heap[:1]]
        return min((node.bound[0] for node in nodes if not node.mirrored), default=math.inf)

    def push(self, node: SearchNode) -> None:
        self._pushed += 1
        if len(self._heap) * (node.candidates.size + _BYTES_OF_A_BARE_NODE) > _MOST_BYTES:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, (node.mirrored, node.bound, -self._pushed, node))

    def pop(self) -> SearchNode:
        return self._stack.pop() if self._stack else heapq.heappop(self._heap)[-1]
