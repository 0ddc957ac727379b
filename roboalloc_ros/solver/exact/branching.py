"""Choose where to split: at what keeps the node's drafted plan above the node's bound.

Most algorithms have slack, and any of many hosts will do for them. Splitting on one of those
doubles the search and proves nothing, so only algorithms that are to blame are considered.
"""

from __future__ import annotations

import math

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Flags, Floats, Ints
from roboalloc_ros.solver.bounding.bounds import Bounder, Outlook, SearchNode
from roboalloc_ros.solver.core.ranking import TOLERANCE
from roboalloc_ros.solver.core.usage import UNPLACED, Usage
from roboalloc_ros.solver.exact.draft import Draft, Drafter
from roboalloc_ros.solver.exact.splitting import Splitter

_ROWS_BLAMED = 2
_INDIFFERENT = 1e-3
_INDIFFERENT_WEIGHT = 0.01
_TIE_WEIGHT = 1e-6


class Brancher:
    """Chooses the algorithm on which a node is split."""

    def __init__(self, bounder: Bounder, drafter: Drafter) -> None:
        self._bounder = bounder
        self._drafter = drafter
        self._ranking = bounder.ranking
        self._splitter = Splitter(bounder)
        self._weights = bounder.relaxation.costs.rows.finest

    def seat(self, node: SearchNode, outlook: Outlook, unseated: Ints) -> list[SearchNode]:
        """Give a machine to one of the algorithms that have only the pool left."""
        usage_model, pool = self._ranking.usage_model, self._bounder.columns.pool
        sizes = (usage_model.held + usage_model.working)[unseated]
        urgency = outlook.criteria[0][unseated, pool]
        return self._splitter.split(
            node, outlook, int(unseated[np.lexsort([sizes, urgency])[-1]]), pool
        )

    def branch(
        self, node: SearchNode, outlook: Outlook, draft: Draft, hosts: Ints, usage: Usage
    ) -> list[SearchNode]:
        unplaced = self._bounder.placed(node) == UNPLACED
        blame = self._over_limit(hosts, usage, unplaced)
        if blame is None and self._memory_is_to_blame(node, outlook, draft, usage):
            blame = self._on_fullest_robot(hosts, usage, unplaced)
        if blame is None:
            blame = self._delaying(node, outlook, draft, unplaced)
        algorithm = int(blame.argmax())
        return self._splitter.split(node, outlook, algorithm, int(draft.columns[algorithm]))

    def _over_limit(self, hosts: Ints, usage: Usage, unplaced: Flags) -> Floats | None:
        ranking = self._ranking
        excess = usage.memory - ranking.limits.memory
        if excess.max() > 0:
            return _if_any(self._memory_on(int(excess.argmax()), hosts, usage) * unplaced)
        excess = usage.load - ranking.limits.load
        if excess.max() > 0:
            machine = int(excess.argmax())
            load = ranking.usage_model.fleet_load[:, machine] * self._is_on(machine, hosts)
            return _if_any(load * unplaced)
        return None

    def _memory_is_to_blame(
        self, node: SearchNode, outlook: Outlook, draft: Draft, usage: Usage
    ) -> bool:
        ranking = self._ranking
        if (draft.times > self._bounder.deadline).any() or ranking.objective == "time alone":
            return False
        if ranking.objective == "memory":
            return True
        time = math.sqrt(np.square(draft.times) @ self._weights)
        if ranking.objective == "time":
            return not ranking.is_below(node.bound[0]) and time <= ranking.value * (1 + TOLERANCE)
        memory = usage.memory[ranking.instance.robots].max()
        time_gap = (time**2 - outlook.least_time**2) / ranking.scale.time**2
        return bool((memory**2 - outlook.least_memory**2) / ranking.scale.memory**2 > time_gap)

    def _on_fullest_robot(self, hosts: Ints, usage: Usage, unplaced: Flags) -> Floats | None:
        usage_model, robots = self._ranking.usage_model, self._ranking.instance.robots
        used = robots[usage.memory[robots] > usage_model.idle[robots]]
        fullest = used[np.argsort(-usage.memory[used], kind="stable")]
        if self._ranking.objective != "memory":
            fullest = fullest[:1]
        for robot in fullest.tolist():
            if (blame := _if_any(self._memory_on(robot, hosts, usage) * unplaced)) is not None:
                return blame
        return None

    def _is_on(self, machine: int, hosts: Ints) -> Flags:
        instance = self._ranking.instance
        is_on = hosts == machine
        if instance.is_robot[machine]:
            needed = instance.needed[:, np.searchsorted(instance.robots, machine)]
            is_on |= (hosts == instance.requester) & needed
        return is_on

    def _memory_on(self, machine: int, hosts: Ints, usage: Usage) -> Floats:
        """The bytes that each algorithm puts on `machine`."""
        instance, usage_model = self._ranking.instance, self._ranking.usage_model
        sizes = usage_model.held + usage_model.output * (not instance.is_robot[machine])
        for machines, chosen in usage.peaks:
            if machine in machines:
                sizes[list(chosen)] += usage_model.working[list(chosen)]
        sizes *= self._is_on(machine, hosts)
        for algorithm in instance.fetching.tolist():
            if machine in usage_model.relays(algorithm, int(hosts[algorithm])):
                sizes[algorithm] += instance.transfers.sizes[instance.data_size[algorithm]]
        return sizes

    def _delaying(
        self, node: SearchNode, outlook: Outlook, draft: Draft, unplaced: Flags
    ) -> Floats:
        """The time lost on the worst robots' critical paths; then, how little choice there is."""
        late = draft.times - self._bounder.deadline
        loss = late if late.max() > 0 else (draft.times**2 - outlook.floor**2) * self._weights
        suspects, regret = np.zeros_like(unplaced), np.zeros(len(unplaced))
        for row in np.argsort(-loss, kind="stable")[:_ROWS_BLAMED].tolist():
            if loss[row] > 0:
                path, lost = self._drafter.regrets(draft, outlook.paths, outlook.floor, row)
                suspects[path] = True
                regret[path] += lost
        suspects &= unplaced
        # The draft sees no queues, so with `slots` its critical path may not be the true one.
        if self._ranking.instance.has_slots or not suspects.any():
            suspects = unplaced
        best_two = np.sort(np.where(node.candidates, outlook.time, NEVER), axis=1)[:, :2].sum(1)
        # Where the two best hosts look alike, neither side of the split gains a bound at once.
        regret[best_two <= 2 * outlook.least_time * (1 + _INDIFFERENT)] *= _INDIFFERENT_WEIGHT
        return np.where(suspects, regret + _TIE_WEIGHT * best_two, -1.0)


def _if_any(blame: Floats) -> Floats | None:
    return blame if blame.any() else None
