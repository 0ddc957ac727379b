"""The random factors by which runtimes and cameras' periods vary. A seed always gives the same."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from roboalloc_ros.model.arrays import Floats
from roboalloc_ros.model.spread import STEADY_SHARE, USUAL_SPREAD, gamma_of

PERIOD_SPREAD = 0.04
"""The standard deviation of a camera's period. With it cameras drift, and meet in every phase."""
_DRAWS = 20_011  # a prime, so that no two users of one list stay in step


class Variation:
    """Each list of factors has a mean of exactly 1."""

    def __init__(self, seed: int) -> None:
        self.chance = np.random.default_rng(seed)
        self.usual = itertools.cycle(_bell(seed, USUAL_SPREAD))
        self._seed = seed
        self._by_spread: dict[float, Iterator[float]] = {}

    def periods(self) -> Iterator[float]:
        factors, first = _bell(self._seed + 1, PERIOD_SPREAD), int(self.chance.integers(_DRAWS))
        return (factors[draw % _DRAWS] for draw in itertools.count(first))

    def runtimes(self, spread: float) -> Iterator[float]:
        """`spread` is the standard deviation, as a share of the mean."""
        if (spread := round(spread, 2)) not in self._by_spread:
            self._by_spread[spread] = itertools.cycle(_tailed(self._seed, spread))
        return self._by_spread[spread]


@lru_cache(8)
def _bell(seed: int, spread: float) -> list[float]:
    return _scaled(np.random.default_rng(seed).gamma(spread**-2, spread**2, _DRAWS))


@lru_cache(64)
def _tailed(seed: int, spread: float) -> list[float]:
    if not spread:
        return [1.0]
    return _scaled(STEADY_SHARE + np.random.default_rng(seed).gamma(*gamma_of(spread), _DRAWS))


def _scaled(factors: Floats) -> list[float]:
    return list((factors / factors.mean()).tolist())
