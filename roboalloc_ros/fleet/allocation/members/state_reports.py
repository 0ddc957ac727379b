"""Where each robot's states are, and what the machines know of moving them."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.fleet.allocation.members.task_reports import Documents
from roboalloc_ros.fleet.wire.documents import StateCost
from roboalloc_ros.model.parts import STOP_SECONDS
from roboalloc_ros.model.problem import Problem


class StateReports:
    """`homes` is by algorithm, and then by robot. It has only the algorithms that hold state.

    `epochs` has the map that each machine followed when it wrote its document.
    """

    def __init__(
        self, file: Problem, documents: Documents, epochs: Mapping[str, int] | None = None
    ) -> None:
        self.epochs = epochs or {}
        self._file = file
        names = [name for name, each in file.algorithms.items() if each.holds_state]
        self.homes: dict[str, dict[str, str]] = {name: {} for name in names}
        self._costs: dict[str, dict[str, StateCost]] = {name: {} for name in names}
        for sender, document in documents.items():
            for home in document.homes:
                if home.machine:
                    self.homes.get(home.algorithm, {})[sender] = home.machine
            for cost in document.states:
                self._costs.get(cost.algorithm, {})[sender] = cost

    def is_served_on(self, name: str, machine: str) -> bool:
        """Whether a copy there has any robot's state."""
        return machine in self.homes.get(name, {}).values()

    def cost_of(self, name: str, home: str) -> StateCost | None:
        """As its home knows it, or else the largest. None unless it is known to be movable."""
        costs, algorithm = self._costs.get(name, {}), self._file.algorithms[name]
        cost = costs.get(home) or max(costs.values(), key=lambda each: each.size, default=None)
        if algorithm.has_state_folder:
            # Until it is measured, a move is taken to last as long as a node may take to stop.
            return cost or StateCost(name, True, 0.0, STOP_SECONDS)
        return cost if cost and cost.is_movable else None
