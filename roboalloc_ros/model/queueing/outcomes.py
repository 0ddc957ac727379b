"""What each task gets from its routes together."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Floats
from roboalloc_ros.model.costs.staleness import window_lag
from roboalloc_ros.model.queueing.equilibrium import Equilibrium


class Outcomes(NamedTuple):
    """Each is by plan and column. A time is infinite where a route gives no answer."""

    times: Floats
    rates: Floats
    demand: Floats
    in_flight: Floats
    staleness: Floats


def outcomes_of(settled: Equilibrium) -> Outcomes:
    requests = settled.requests
    times = requests.of_tasks(settled.times * requests.share)
    times = np.where(times < NEVER, times, math.inf)
    rates, demand, in_flight = map(
        requests.of_tasks, (settled.rates, settled.demand, settled.in_flight)
    )
    keeps_all = requests.tables.keeps_all[requests.base[: requests.tasks]]
    staleness = times + window_lag(demand, rates, keeps_all)
    figures = times, rates, demand, in_flight, staleness
    return Outcomes(*(each.reshape(requests.count, -1) for each in figures))
