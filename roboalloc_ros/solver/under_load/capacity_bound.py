"""A bound on T from what the hosts of one algorithm can serve.

A robot that waits R is served min(rate, in_flight / R) times a second, and no host serves more
than it can. Put any price on each host's capacity, let each robot choose its host and its R freely,
and take the price of all capacity off again: by Lagrange's argument, no plan is below that.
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
        asked = _Asked(rates[columns], tables.needed[runs, columns], tables.in_flight[columns])
        squares.append(_square_of_time(asked, least_times[runs, columns], capacity[runs], clock))
    return float(time.of_squares(np.array(squares)))


class _Asked(NamedTuple):
    """One task's columns. Those that follow others have no `rate` here: theirs can be any lower."""

    rate: Floats
    needed: Flags
    in_flight: Ints


def _square_of_time(asked: _Asked, least_times: Floats, capacity: Floats, clock: Clock) -> float:
    alone = least_times.min(2).max(0)
    if not asked.rate.any():
        return float(np.square(alone).sum())
    rates = asked.rate * asked.needed
    pressure = rates.sum(1) / np.where(capacity < _UNLIMITED, capacity, 0).sum(1).clip(1e-9)
    runs = np.argsort(-pressure * (capacity < _UNLIMITED).any(1))[:_MOST_ALGORITHMS]
    least = np.clip(least_times[runs], alone[:, None], 1e9)
    capacity, rates = capacity[runs], rates[runs, :, None]
    in_flight = np.maximum(asked.in_flight, 1)[:, None]
    held_back = np.maximum(least, in_flight / np.maximum(rates, 1e-9))
    usual = float(np.square(least.min(2)).mean() / max(asked.rate.mean(), 1e-9)) + 1e-30
    prices, best = usual * (capacity < _UNLIMITED), 0.0
    for step in range(_STEPS):
        clock.check()
        price = prices[:, None]
        slowed = np.maximum(np.cbrt(price * in_flight / 2), held_back)
        served = [np.minimum(rates, in_flight / (each + 1e-30)) for each in (least, slowed)]
        costs = np.concatenate([least**2 + price * served[0], slowed**2 + price * served[1]], 2)
        lowest = costs.min(2, keepdims=True)
        best = max(best, float((lowest.sum((1, 2)) - (prices * capacity).sum(1)).max()))
        # Choices that are nearly as good share the robot, or prices would swing between them.
        blur = 0.4 * 0.955**step
        shares = np.exp((lowest - costs) / (lowest * blur + 1e-30))
        shares *= np.concatenate(served, 2) / shares.sum(2, keepdims=True)
        used = shares.sum(1).reshape(len(runs), 2, -1).sum(1)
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
    capacity = np.full(options.holds.shape[::2], _UNLIMITED)
    # The model's own allowance for rounding must not put a plan below the bound.
    capacity[:, 1 : options.real] = np.minimum(by_workers, by_cores) * (1 + 1e-8)
    return np.minimum(capacity, _UNLIMITED)
