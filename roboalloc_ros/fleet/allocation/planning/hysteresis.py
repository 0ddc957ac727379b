"""The one rule against swings: a move must win back its cost while its plan is expected to stay.

A cost is in seconds of a task's time, so 9 s in a stay of a minute is a gain of 15%. A plan is
expected to stay a few times as long as it has been the better one, not counting a time to dwell.
So a great gain is taken within seconds, a small one must last, and noise does neither.
"""

from __future__ import annotations

from collections import Counter

from roboalloc_ros.fleet.allocation.planning.gains import Gain, Hosts, TaskKey

LONGEST_STAY = 60.0
"""After a minute, a robot may be somewhere else."""
LOSS_SECONDS = 0.4 * LONGEST_STAY
"""What lost state or messages cost, and a pause at most. Noise feigns no such gain."""

_DWELL_SECONDS = 2.0  # one stall stays in a machine's reports for that long
_TRUST = 6.0  # with the default cost, half the time is gained after 5 s, and a quarter after 8 s
_BACKOFF, _MOST_RETURNS = 6.0, 3  # a move that spoils its own measurement ends at one in 7 minutes
_MEMORY_SECONDS = 900.0  # noise feigns a lasting gain only every few minutes
_SPREADING = 0.5
"""Of the cost, where no task leaves a host: about half of the frames keep their route."""


class Hysteresis:
    """Remembers since when a move has been worth its cost, and which hosts tasks have left.

    A move can itself change what is measured. So each time that a task has gone back to hosts that
    it had just left, it dwells longer before it does so again.
    """

    def __init__(self, min_gain: float) -> None:
        self._cost = min(min_gain, 1.0) * LONGEST_STAY
        self._since: dict[TaskKey, float] = {}
        self._left: dict[tuple[TaskKey, Hosts], float] = {}
        self._returns: Counter[TaskKey] = Counter()
        self._dwell = _DWELL_SECONDS

    @property
    def least_gain(self) -> float:
        """What the cheapest move must save. The solver leaves out those that save less."""
        return _SPREADING * self._cost / LONGEST_STAY

    @property
    def is_pending(self) -> bool:
        """Whether a better plan has been seen, and may be taken within seconds."""
        return bool(self._since) and self._dwell == _DWELL_SECONDS

    def reset(self) -> None:
        """For when another map has taken force."""
        self._since = {}

    def forget(self) -> None:
        """For when the fleet or its demand has changed, so that going back is no swing."""
        self._left.clear()
        self._returns.clear()

    def allows(self, gain: Gain, now: float, state_cost: float = 0.0) -> bool:
        """Whether to move now. `state_cost` is that of the dearest state that would move."""
        cost = max(self._cost * (1 if gain.leaves_a_host else _SPREADING), state_cost)
        if not pays(gain, cost):
            self.reset()
            return False
        self._since = {key: self._since.get(key, now) for key in gain.affected}
        returning = self._returning(gain, now)
        self._dwell = max(map(self._dwell_of, returning), default=_DWELL_SECONDS)
        lasted = now - min(self._since.values()) - self._dwell
        if lasted <= 0 or not pays(gain, cost, _TRUST * lasted):
            return False
        self._returns.update(returning)
        self._left.update({(key, old): now for key, (old, _) in gain.moved.items()})
        return True

    def _returning(self, gain: Gain, now: float) -> list[TaskKey]:
        self._left = {
            (key, hosts): when
            for (key, hosts), when in self._left.items()
            if now - when < _MEMORY_SECONDS + self._dwell_of(key)
        }
        self._returns = Counter({key: self._returns[key] for key, _ in self._left})
        return [key for key, (_, new) in gain.moved.items() if (key, new) in self._left]

    def _dwell_of(self, key: TaskKey) -> float:
        return _DWELL_SECONDS * _BACKOFF ** min(self._returns[key], _MOST_RETURNS)


def pays(gain: Gain, cost: float, stay: float = LONGEST_STAY) -> bool:
    return gain.covers(cost / min(stay, LONGEST_STAY))
