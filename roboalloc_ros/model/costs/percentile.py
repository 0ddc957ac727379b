"""The 95th percentile of a task's response time.

The runs on a request's way and its wait are taken as independent, so their variances and third
cumulants add up. The sum is taken as the shifted gamma distribution that has those.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Floats
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import machine_of
from roboalloc_ros.model.spread import STEADY_SHARE, deviation_on

_LEVEL = 0.95
_SHAPES = np.geomspace(1e-3, 1e3, 61)
"""Beyond these, the percentile is at the distribution's start, or where a bell has it."""


class Scatter(NamedTuple):
    """The second and third cumulants of a time."""

    variance: float = 0.0
    skew: float = 0.0

    @classmethod
    def of_gamma(cls, mean: float, variance: float) -> Scatter:
        return cls(variance, 2 * variance**2 / mean) if mean > 0 else cls()

    def plus(self, other: Scatter) -> Scatter:
        return Scatter(self.variance + other.variance, self.skew + other.skew)

    @property
    def margin(self) -> float:
        """By how much the 95th percentile is above the mean. It is taken never to be below."""
        if not (self.variance > 0 and self.skew > 0):
            return 0.0
        shape = 4 * self.variance * (self.variance / self.skew) ** 2
        deviations = np.interp(math.log(shape), np.log(_SHAPES), _deviations_above_mean())
        return max(float(deviations), 0.0) * math.sqrt(self.variance)


def scatter_of_runs(problem: Problem, route: Mapping[str, str], robot: str) -> Scatter:
    """Of the chain of runs that varies most. `route` has the algorithms of one task."""
    chains: dict[str, Scatter] = {}
    for name in filter(route.__contains__, problem.order):
        earlier = (chains[each] for each in problem.waited_for[name] if each in route)
        before = max(earlier, default=Scatter())
        chains[name] = before.plus(_scatter_of_run(problem, name, machine_of(route[name], robot)))
    return max(chains.values())


def kinds_of_robots(problem: Problem) -> dict[str, tuple[str, ...]]:
    """Equal for robots whose own runs scatter alike, so that a route is worked out once for all."""
    named = {label for x in problem.algorithms.values() for label in (*x.runtime, *x.spread)}
    machines = problem.machines
    return {x: tuple(filter(named.__contains__, machines[x].labels)) for x in problem.robots}


def percentile_of_mix(parts: Sequence[tuple[float, float, Scatter]]) -> float:
    """For requests that take several routes, each with its share of them, mean and scatter."""
    if len(parts) == 1:
        return parts[0][1] + parts[0][2].margin
    # The slowest route that, with the still slower ones, has more than a twentieth of them.
    slower = 0.0
    for share, mean, scatter in sorted(parts, key=lambda x: -x[1] - x[2].margin):
        if slower + share > 1 - _LEVEL:
            beyond = (1 - _LEVEL - slower) / share
            return mean + scatter.margin * math.log(min(2 * beyond, 1)) / math.log(2 - 2 * _LEVEL)
        slower += share
    return math.inf


def _scatter_of_run(problem: Problem, name: str, host: str) -> Scatter:
    key = "scatter", name, host
    if key not in problem.memo:
        algorithm, machine = problem.algorithms[name], problem.machines[host]
        varying = (algorithm.runtime_on(machine) or 0.0) * (1 - STEADY_SHARE)
        problem.memo[key] = Scatter.of_gamma(varying, deviation_on(algorithm, machine) ** 2)
    found: Scatter = problem.memo[key]
    return found


@cache
def _deviations_above_mean() -> Floats:
    """For each of `_SHAPES`: the gamma distribution's percentile, by halving on its series."""
    shapes, terms = _SHAPES[:, None], np.arange(300)
    factor = np.array([-math.lgamma(shape + 1) for shape in _SHAPES])
    low, high = np.zeros(len(_SHAPES)), _SHAPES + 3 * np.sqrt(_SHAPES)
    for _ in range(20):
        middle = (low + high) / 2
        series = 1 + np.cumprod(middle[:, None] / (shapes + 1 + terms), 1).sum(1)
        is_below = series * np.exp(_SHAPES * np.log(middle) - middle + factor) < _LEVEL
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    found: Floats = (high - _SHAPES) / np.sqrt(_SHAPES)
    return found
