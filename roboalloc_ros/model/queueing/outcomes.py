"""What each task gets from its routes together."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Floats
from roboalloc_ros.model.costs.staleness import least_lag, window_lag
from roboalloc_ros.model.queueing.equilibrium import Equilibrium
from roboalloc_ros.model.queueing.paced.overtaking import Overtaking
from roboalloc_ros.model.queueing.waiting import TINY


class Outcomes(NamedTuple):
    """Each is by plan and column. A time is infinite where a route gives no answer."""

    times: Floats
    rates: Floats
    demand: Floats
    in_flight: Floats
    staleness: Floats


def outcomes_of(settled: Equilibrium) -> Outcomes:
    requests = settled.requests
    tables, base = requests.tables, requests.base[: requests.tasks]
    share = settled.rates + TINY
    share /= requests.over_routes(share)
    times = requests.of_tasks(settled.times * share)
    times = np.where(requests.of_tasks(settled.times) < NEVER, times, math.inf)
    sent, rates, demand, in_flight = map(
        requests.of_tasks,
        (settled.rates, settled.rates * settled.kept, settled.demand, settled.in_flight),
    )
    holds_none = tables.keeps_all[base] | tables.is_paced[base]
    lag = window_lag(demand, sent, holds_none) + requests.of_tasks(settled.lag * share)
    # The bound holds too for a task that has no demand only because its leader gets no answer.
    staleness = times + np.maximum(lag, least_lag(tables.rate[base]))
    if requests.is_dealt:
        routes = Overtaking(settled)
        staleness[routes.dealt] -= routes.staleness_saved()
        rates[routes.dealt] *= 1 - routes.share_overtaken()
    figures = times, rates, demand, in_flight, staleness
    return Outcomes(*(each.reshape(requests.count, -1) for each in figures))
