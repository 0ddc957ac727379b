"""A task's staleness: the age of the input behind its newest result, averaged over time.

It is never less than the time of the task's quickest route alone, plus `least_lag` of the rate
that it asks for. The solver's bounds rest on that.

A task with no rate has only its response time. One that follows others counts from when their
results arrive, so those are its frames.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats

_LOWEST_RATE = 1e-30


def least_lag(rate: Floats) -> Floats:
    """What staleness adds to the response time if every frame is served at once: half a period."""
    return np.where(rate > 0, 0.5 / np.maximum(rate, _LOWEST_RATE), 0.0)


def window_lag(demand: Floats, rate: Floats, holds_none: Flags) -> Floats:
    """The same for a fixed number of requests in flight.

    Where frames are dropped, the one that is sent has been held for half a period. That does not go
    for a task that `holds_none` so: its messages wait in its response time, or it is paced.
    """
    drops = (rate < demand * (1 - 1e-6)) & ~holds_none
    return least_lag(rate) + least_lag(demand) * drops
