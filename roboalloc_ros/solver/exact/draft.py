"""Turn bounds into a plan: place each level on the hosts that look best given those before it."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.solver.bounding.relaxation import Paths, Relaxation, levels

# Among hosts that do not lengthen the request, the quickest leaves the most slack to the others.
_SLACK_WEIGHT = 1e-7


class Draft(NamedTuple):
    """A column for each algorithm, its finish by row, and the response time by row."""

    columns: Ints
    finish: Floats
    times: Floats


class _Level(NamedTuple):
    """Algorithms that do not depend on each other and are placed in one step, with their edges."""

    algorithms: Ints
    places: Ints
    edges: Ints
    sources: Ints
    inputs: Ints


class Drafter:
    """Builds one whole plan from a node's bounds, and finds where it falls short of them."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._before = before = relaxation.costs.instance.before
        by_depth: dict[tuple[int, bool], list[int]] = {}
        for algorithm, depth in enumerate(levels(before, range(len(before)))):
            by_depth.setdefault((depth, len(before[algorithm]) > 8), []).append(algorithm)
        self._levels = [self._level(by_depth[depth]) for depth in sorted(by_depth)]

    def draft(self, paths: Paths, floor: Floats, penalty: Floats) -> Draft:
        """`floor` is the least time of each row; `penalty` adds to T^2, by algorithm and column."""
        relaxation, weights = self._relaxation, self._relaxation.costs.rows.finest
        chosen = np.empty(len(penalty), dtype=np.intp)
        finish = np.empty((len(penalty), len(floor)))
        slack = _SLACK_WEIGHT * weights * floor
        for algorithms, places, edges, sources, inputs in self._levels:
            done = relaxation.head[algorithms]
            if edges.size:
                arrivals = relaxation.moves[chosen[sources], edges]
                arrivals += finish[sources, None]
                np.maximum(done, np.maximum.reduce(arrivals[inputs]), out=done)
            done += paths.run[algorithms]
            total = np.maximum(done + paths.rest[algorithms], 0)
            score = total @ slack + penalty[algorithms]
            np.maximum(total, floor, out=total)
            total *= total
            best = (score + total @ weights).argmin(1)
            chosen[algorithms] = best
            finish[algorithms] = done[places, best]
        times = (finish + relaxation.back[np.arange(len(chosen)), chosen]).max(0)
        return Draft(chosen, finish, np.maximum(times, 0))

    def _critical_path(self, draft: Draft, row: int) -> list[int]:
        relaxation, chosen = self._relaxation, draft.columns.tolist()
        returned = relaxation.back[np.arange(len(chosen)), draft.columns, row]
        finish = draft.finish[:, row].tolist()
        path = [int((draft.finish[:, row] + returned).argmax())]
        while True:
            last = path[-1]
            latest, cause = relaxation.head.item(last, chosen[last], row), None
            for earlier in self._before[last]:
                edge = relaxation.edge[earlier, last]
                move = relaxation.moves.item(chosen[earlier], edge, chosen[last], row)
                if finish[earlier] + move >= latest:
                    latest, cause = finish[earlier] + move, earlier
            if cause is None:
                return path
            path.append(cause)

    def regrets(
        self, draft: Draft, paths: Paths, floor: Floats, row: int
    ) -> tuple[list[int], Floats]:
        """The row's critical path, and the time that each host on it loses to the bounds.

        Where paths fork and join again, the bounds let each assume another host for both ends.
        """
        relaxation, path = self._relaxation, self._critical_path(draft, row)
        chosen = draft.columns[path]
        ready, run, rest = (each[path, chosen, row] for each in paths)
        edges = [relaxation.edge[earlier, later] for later, earlier in pairwise(path)]
        moves = relaxation.moves[chosen[1:], edges, chosen[:-1], row]
        forward, backward = np.zeros((2, len(path)))
        forward[1:] = ready[1:] + run[1:] + moves - ready[:-1]
        backward[:-1] = rest[:-1] + run[:-1] + moves - rest[1:]
        forward[0] = draft.times[row] - draft.finish[path[0], row] + ready[0] + run[0] - floor[row]
        backward[-1] = draft.finish[path[-1], row] + rest[-1] - floor[row]
        return path, np.maximum(forward, 0) + np.maximum(backward, 0)

    def _level(self, algorithms: list[int]) -> _Level:
        widest = max(len(self._before[algorithm]) for algorithm in algorithms)
        pairs: list[tuple[int, int]] = []
        inputs = []
        for algorithm in algorithms:
            first, own = len(pairs), len(self._before[algorithm])
            inputs.append([*range(first, first + own), *[first] * (widest - own)])
            pairs += [(earlier, algorithm) for earlier in self._before[algorithm]]
        return _Level(
            np.array(algorithms),
            np.arange(len(algorithms)),
            np.array([self._relaxation.edge[pair] for pair in pairs], dtype=np.intp),
            np.array([earlier for earlier, _ in pairs], dtype=np.intp),
            np.array(inputs, dtype=np.intp).T,
        )
