"""The paper's algebra of memory: serial is max, parallel is sum.

On a general graph that is the heaviest set of algorithms of which none depends on another. By
Dilworth's theorem it is what remains when as much memory as possible is handed from earlier
algorithms to later ones, which is a maximum flow. Sets of algorithms are bits of an integer.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from roboalloc_ros.model.parts import Algorithm


def members(bits: int) -> Iterator[int]:
    """The positions of the set bits, lowest first."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


class Concurrency:
    """Which algorithms can run at once. Bit i stands for `algorithms[i]`."""

    def __init__(self, algorithms: Sequence[Algorithm], after: Mapping[str, Sequence[str]]) -> None:
        """Each algorithm must come later than all that it is `after`."""
        self.position = {algorithm.name: index for index, algorithm in enumerate(algorithms)}
        self.working = [algorithm.memory for algorithm in algorithms]
        self._weighty = sum(1 << index for index, size in enumerate(self.working) if size > 0)
        self.descendants = [0] * len(self.working)
        for later in reversed(range(len(algorithms))):
            for earlier in after[algorithms[later].name]:
                self.descendants[self.position[earlier]] |= 1 << later | self.descendants[later]

    def heaviest(self, hosted: int) -> tuple[float, tuple[int, ...]]:
        """The most working memory that the `hosted` algorithms use at once, and which do."""
        chosen = _Handover(hosted & self._weighty, self.working, self.descendants).unshared()
        return sum(self.working[index] for index in chosen), chosen


class _Handover:
    """A flow of memory from algorithms that have finished to their descendants."""

    def __init__(self, hosted: int, working: Sequence[float], descendants: Sequence[int]) -> None:
        self.hosted = hosted
        self.descendants = descendants
        self.spare = {index: working[index] for index in members(hosted)}
        self.wanted = dict(self.spare)
        self.wanting = hosted
        self.received: dict[int, dict[int, float]] = {index: {} for index in self.spare}

    def unshared(self) -> tuple[int, ...]:
        """The minimum cut: givers that still reach spare memory, and receive none of it."""
        givers: list[int] = []
        stuck = 0
        for giver in reversed(self.spare):
            while self.spare[giver] > 0:
                reached, seen = self._hand_over(giver, stuck)
                if reached:
                    givers += reached
                    stuck = seen
                    break
        return tuple(sorted({giver for giver in givers if not stuck >> giver & 1}))

    def _hand_over(self, first: int, seen: int) -> tuple[list[int], int]:
        """Push along one path; or, if there is none, return the givers and takers reached."""
        gave_to: dict[int, int] = {first: -1}
        offered_by: dict[int, int] = {}
        givers = [first]
        for giver in givers:
            takers = self.descendants[giver] & self.hosted & ~seen
            if takers & self.wanting:
                taker = next(members(takers & self.wanting))
                offered_by[taker] = giver
                self._push(first, taker, offered_by, gave_to)
                return [], seen
            seen |= takers
            for taker in members(takers):
                offered_by[taker] = giver
                for other in self.received[taker]:
                    if other not in gave_to:
                        gave_to[other] = taker
                        givers.append(other)
        return givers, seen

    def _push(
        self, first: int, last: int, offered_by: dict[int, int], gave_to: dict[int, int]
    ) -> None:
        path = [(offered_by[last], last)]
        while path[-1][0] != first:
            taker = gave_to[path[-1][0]]
            path.append((offered_by[taker], taker))
        undone = [(giver, gave_to[giver]) for giver, _ in path[:-1]]
        amount = min(
            self.spare[first], self.wanted[last], *(self.received[t][g] for g, t in undone)
        )
        for giver, taker in path:
            self.received[taker][giver] = self.received[taker].get(giver, 0) + amount
        for giver, taker in undone:
            self.received[taker][giver] -= amount
            if self.received[taker][giver] <= 0:
                del self.received[taker][giver]
        self.spare[first] -= amount
        self.wanted[last] -= amount
        if self.wanted[last] <= 0:
            self.wanting &= ~(1 << last)
