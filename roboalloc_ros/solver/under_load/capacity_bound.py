"""A bound on T from what the hosts of one algorithm can serve.

A robot that waits R is served min(rate, in_flight / R) times a second, and no host serves more
than it can. Put any price on each host's capacity, let each robot choose its host and its R freely,
and take the price of all capacity off again: by Lagrange's argument, no plan is below that.

For staleness, a robot chooses the interval between its frames in place of R. Its square is bounded
by a tangent, and on a straight line no mix of hosts beats the best one. So that bound holds for
dealt frames too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.queueing.staffing import MOST_AUTO_WORKERS
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.under_load.options import Options

_STEPS = 60
_MOST_ALGORITHMS = 4
_UNLIMITED = 1e12


def time_at_capacity(options: Options, least_times: Floats, clock: Clock) -> float:
    """`least_times` is as `Options.least_times` gives it. Each task has the hosts to itself."""
    tables, capacity = options.tables, _capacities(options)
    rates = tables.rate * [not each.leaders for each in tables.columns]
    time, squares = fleet_time_of(tables.problem), []
    for columns in time.spans:
        runs = tables.runs_of[tables.task[columns.start]]
        needed = tables.needed[runs, columns]
        asked = _Asked(rates[columns], needed, tables.in_flight[columns], options.lag[columns])
        rule = _Paced if tables.problem.counts_staleness else _Windowed
        least = least_times[runs, columns]
        squares.append(_square_of_time(asked, least, capacity[runs], rule, clock))
    return float(time.of_squares(np.array(squares)))


class _Asked(NamedTuple):
    """One task's columns. Those that follow others have no `rate` here: theirs can be any lower."""

    rate: Floats
    needed: Flags
    in_flight: Ints
    lag: Floats


class _Windowed:
    """What robots would choose at a price, for T of response times.

    `least` is by algorithm, column and option, and `rates` broadcasts with it.
    """

    def __init__(self, asked: _Asked, least: Floats, rates: Floats) -> None:
        self._least, self._rates = least, rates
        self._in_flight = np.maximum(asked.in_flight, 1)[:, None]

    def offers(self, price: Floats) -> tuple[Floats, Floats]:
        """Each option twice, at its quickest and slowed: its cost, and the rate that it uses."""
        least, rates, in_flight = self._least, self._rates, self._in_flight
        held_back = np.maximum(least, in_flight / np.maximum(rates, 1e-9))
        slowed = np.maximum(np.cbrt(price * in_flight / 2), held_back)
        served = [np.minimum(rates, in_flight / (each + 1e-30)) for each in (least, slowed)]
        costs = np.concatenate([least**2 + price * served[0], slowed**2 + price * served[1]], 2)
        return costs, np.concatenate(served, 2)

    def note(self, chosen: Floats) -> None:
        """Is told the share of each robot that takes each offer."""


class _Paced(_Windowed):
    """The same for T of staleness. The tangent follows what each robot gets."""

    def __init__(self, asked: _Asked, least: Floats, rates: Floats) -> None:
        super().__init__(asked, least, rates)
        self._lag, self._staleness = asked.lag[:, None], least
        self._tangent = least.min(2, keepdims=True) + self._lag

    def offers(self, price: Floats) -> tuple[Floats, Floats]:
        tangent, asks = self._tangent, self._rates > 0
        interval = np.maximum(np.sqrt(price / (tangent + 1e-30)) * asks, 2 * self._lag)
        self._staleness, served = self._least + interval / 2, asks / (interval + 1e-30)
        return tangent * (2 * self._staleness - tangent) + price * served, served

    def note(self, chosen: Floats) -> None:
        self._tangent = (self._tangent + (chosen * self._staleness).sum(2, keepdims=True)) / 2


def _square_of_time(
    asked: _Asked, least_times: Floats, capacity: Floats, rule: type[_Windowed], clock: Clock
) -> float:
    alone = least_times.min(2).max(0)
    if not asked.rate.any():
        return float(np.square(alone + asked.lag).sum())
    rates = asked.rate * asked.needed
    pressure = rates.sum(1) / np.where(capacity < _UNLIMITED, capacity, 0).sum(1).clip(1e-9)
    runs = np.argsort(-pressure * (capacity < _UNLIMITED).any(1))[:_MOST_ALGORITHMS]
    least = np.clip(least_times[runs], alone[:, None], 1e9)
    capacity, rates = capacity[runs], rates[runs, :, None]
    robots = rule(asked, least, rates)
    usual = float(np.square(least.min(2) + asked.lag).mean() / max(asked.rate.mean(), 1e-9)) + 1e-30
    prices: Floats = np.where(capacity < _UNLIMITED, usual, 0.0)
    best = 0.0
    for step in range(_STEPS):
        clock.check()
        costs, served = robots.offers(prices[:, None])
        lowest = costs.min(2, keepdims=True)
        best = max(best, float((lowest.sum((1, 2)) - (prices * capacity).sum(1)).max()))
        # Choices that are nearly as good share the robot, or prices would swing between them.
        blur = 0.4 * 0.955**step
        shares = np.exp((lowest - costs) / (np.abs(lowest) * blur + 1e-30))
        total = shares.sum(2, keepdims=True)
        robots.note(shares / total)
        used = (shares * (served / total)).sum(1).reshape(len(runs), -1, prices.shape[1]).sum(1)
        # All prices follow the demand together. Each by itself may move only as far as the blur.
        together = ((prices * used).sum(1) + 1e-60) / ((prices * capacity).sum(1) + 1e-60)
        together = np.clip(together, 0.3, 3.0)[:, None]
        prices = (
            prices
            * together ** (1.5 * 0.96**step)
            * np.clip(used / capacity / together, 0.1, 5.0) ** (1.2 * blur)
        )
    return best


def _capacities(options: Options) -> Floats:
    """By algorithm and option: the requests a second that it can serve."""
    tables, hosts = options.tables, options.machines[0, 1:]
    workers = np.where(tables.is_auto, MOST_AUTO_WORKERS, tables.workers)
    by_workers = np.where(tables.private, np.inf, workers)[:, None] / (
        tables.hold[:, hosts] + 1e-30
    )
    by_cores = tables.cores[hosts] / ((tables.computing * tables.width)[:, hosts] + 1e-30)
    served = np.minimum(by_workers, by_cores) / tables.amortised[:, hosts]
    capacity = np.full(options.holds.shape[::2], _UNLIMITED)
    # The model's own allowance for rounding must not put a plan below the bound.
    capacity[:, 1 : options.real] = served * (1 + 1e-8)
    return np.minimum(capacity, _UNLIMITED)
