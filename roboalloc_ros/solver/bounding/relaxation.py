"""Lower bounds on time, by min-plus passes over the graph.

Forwards, an algorithm on a host cannot start before the latest of its inputs, each from its best
host. Backwards, the same holds for the rest of the request. The two directions are independent, so
they run as one pass over twice the algorithms (*states*), a level of the graph at a time.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import FAR, Flags, Floats, Ints
from roboalloc_ros.solver.bounding.costs import Costs

_MOST_CELLS_A_STEP = 60_000
_MOST_PADDING = 6_000
_MOST_NEIGHBOURS = 3


class Paths(NamedTuple):
    """By algorithm, column and row: the least time to its start, of its run, and from its end."""

    ready: Floats
    run: Floats
    rest: Floats


class _PassStep(NamedTuple):
    """Some states of one level. `inputs` (slot x state) indexes their edges and their own ends."""

    states: slice
    edges: slice
    sources: Ints
    inputs: Ints


def levels(before: list[list[int]], order: range) -> list[int]:
    """The longest chain that leads to each algorithm."""
    depth = [0] * len(before)
    for algorithm in order:
        for earlier in before[algorithm]:
            if depth[earlier] >= depth[algorithm]:
                depth[algorithm] = depth[earlier] + 1
    return depth


class Relaxation:
    """The least time before and after each algorithm on each of its candidate hosts.

    State i is algorithm i forwards, and state n + i the same backwards, before renumbering.
    """

    def __init__(self, costs: Costs) -> None:
        self.costs = costs
        instance, count = costs.instance, len(costs.instance.names)
        depth = levels(instance.before, range(count))
        depth += levels(instance.behind, range(count - 1, -1, -1))
        inputs = instance.before + [[count + i for i in later] for later in instance.behind]
        ranked = sorted(range(2 * count), key=lambda state: (depth[state], -len(inputs[state])))
        self._place = np.argsort(ranked)
        self._algorithm = np.array(ranked) % count
        pairs = [(source, state) for state in ranked for source in inputs[state]]
        self.edge = {pair: index for index, pair in enumerate(pairs)}
        self._source, self._target = np.array(pairs, dtype=np.intp).reshape(-1, 2).T

        # By source column, edge, target column and row, so that the least is over the first axis.
        self.moves = np.empty((costs.columns.count, len(pairs), *costs.run.shape[1:]))
        self._fill(np.arange(len(pairs)))
        self._arrivals = np.empty((len(pairs) + 2 * count, *costs.run.shape[1:]))
        self._ends = self._arrivals[len(pairs) :]
        self._ends[:count], self._ends[count:] = costs.head, costs.back
        self.head, self.back = self._ends[:count], self._ends[count:]
        self.run = costs.run.copy()
        self._steps = list(self._plan_steps(ranked, depth, inputs))
        self._seats: Mapping[int, int] = {}
        self.cells = self.moves.size

    def paths(self, candidates: Flags, at_home: Flags | None) -> Paths:
        """`at_home` (algorithm x robot) marks the pooled robots that could host it themselves."""
        run = np.where(candidates[:, :, None], self.run, FAR)
        if at_home is not None:
            own = np.s_[:, self.costs.columns.requester, : at_home.shape[1]]
            np.copyto(run[own], self.run[own], where=at_home)
        finish = run.take(self._algorithm, axis=0)
        waits = np.empty_like(finish)
        arrivals, moves = self._arrivals, self.moves
        least, latest = np.minimum.reduce, np.maximum.reduce
        for states, edges, sources, inputs in self._steps:
            if sources.size:
                sent = finish.take(sources, axis=0).transpose(1, 0, 2)[:, :, None]
                least(np.add(moves[:, edges], sent, order="C"), axis=0, out=arrivals[edges])
            finish[states] += latest(arrivals.take(inputs, axis=0), axis=0, out=waits[states])
        waits = waits.take(self._place, axis=0)
        return Paths(waits[: len(run)], run, waits[len(run) :])

    def seat(self, seats: Mapping[int, int]) -> None:
        """Make the pool column of these algorithms stand for one machine each."""
        changed = {algorithm for algorithm, _ in seats.items() ^ self._seats.items()}
        if not changed:
            return
        costs, count, pool = self.costs, len(self.run), self.costs.columns.pool
        touched = np.zeros(count, dtype=bool)
        touched[list(changed)] = True
        self._fill(np.flatnonzero(touched[self._source % count] | touched[self._target % count]))
        for table, original in ((self.head, costs.head), (self.back, costs.back)):
            table[touched] = original[touched]
        self.run[touched] = costs.run[touched]
        instance = costs.instance
        near = changed.union(*(instance.before[i] + instance.behind[i] for i in changed))
        for algorithm in near & seats.keys():
            machine = np.array([seats[algorithm]])
            self.run[algorithm, pool] = costs.run_on(algorithm, seats[algorithm])
            before, behind = instance.before[algorithm], instance.behind[algorithm]
            moves, self.head[algorithm, pool] = costs.joining(
                algorithm, before, machine, seats, True
            )
            for earlier, move in zip(before, moves[:, :, 0], strict=True):
                self.moves[:, self.edge[earlier, algorithm], pool] = move
                self.moves[pool, self.edge[count + algorithm, count + earlier]] = move
            moves, self.back[algorithm, pool] = costs.joining(
                algorithm, behind, machine, seats, False
            )
            for later, move in zip(behind, moves[:, :, 0], strict=True):
                self.moves[pool, self.edge[algorithm, later]] = move
                self.moves[:, self.edge[count + later, count + algorithm], pool] = move
        self._seats = seats

    def through(self, algorithm: int, machines: Ints, paths: Paths) -> Floats:
        """By machine and row: the least response time with `algorithm` on that very machine."""
        instance = self.costs.instance
        total = self.costs.run_on(algorithm, machines)[:, None]
        sides = ((True, instance.before, paths.ready), (False, instance.behind, paths.rest))
        for inward, neighbours, waits in sides:
            others = neighbours[algorithm]
            if len(others) > _MOST_NEIGHBOURS:
                lateness = (waits[others] + paths.run[others]).min(1).max(1)
                others = [others[place] for place in np.argsort(-lateness)[:_MOST_NEIGHBOURS]]
            moves, side = self.costs.joining(algorithm, others, machines, self._seats, inward)
            if others:
                moves += (waits[others] + paths.run[others])[:, :, None]
                side = np.maximum(side, moves.min(1).max(0))
            total = total + side
        return total

    def _fill(self, edges: Ints) -> None:
        count, between = len(self.costs.run), self.costs.between
        size = self.costs.instance.output_size
        chunk = max(1, _MOST_CELLS_A_STEP // between[0].size)
        for first in range(0, len(edges), chunk):
            some = edges[first : first + chunk]
            forward, backward = some[self._source[some] < count], some[self._source[some] >= count]
            self.moves[:, forward] = between[size[self._source[forward]]].transpose(1, 0, 2, 3)
            sent = size[self._target[backward] - count]
            self.moves[:, backward] = between[sent].transpose(2, 0, 1, 3)

    def _plan_steps(
        self, ranked: list[int], depth: list[int], inputs: list[list[int]]
    ) -> Iterator[_PassStep]:
        """Cut each level where padding to equal fan-in, or the cache, would cost more."""
        columns, rows = self.run.shape[1:]
        sources, ends = self._place[self._source], len(self._source)
        first = edge = 0
        while first < len(ranked):
            widest, start = len(inputs[ranked[first]]), edge
            table: list[list[int]] = []
            for state in ranked[first:]:
                padding = (len(table) * widest - (edge - start)) * columns * rows
                full = (edge - start) * columns * columns * rows > _MOST_CELLS_A_STEP
                if depth[state] != depth[ranked[first]] or padding > _MOST_PADDING or full:
                    break
                own = len(inputs[state])
                table.append([*range(edge, edge + own), *[ends + state] * (widest + 1 - own)])
                edge += own
            states = slice(first, first + len(table))
            yield _PassStep(
                states, slice(start, edge), sources[start:edge], np.array(table).T.copy()
            )
            first = states.stop
