"""Waits that are rough but quick to work out, for choosing which plans to score."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats

LAG_AN_INTERVAL = 0.625
"""What staleness gains as a paced task's interval grows: half of that, and an eighth in waiting."""


def cycles_of(is_paced: Flags, in_flight: Floats, rates: Floats) -> Floats:
    """The part of a column's time that a full resource stretches."""
    return np.where(is_paced, LAG_AN_INTERVAL, in_flight) / rates


def rough_queue(load: Floats) -> Floats:
    """The wait at a resource that others keep this busy, in runs."""
    load = np.minimum(load, 1.0)
    return load / (2 - 1.4 * load)


def taken_from(ratio: Floats, load: Floats) -> Floats:
    """What a task loses of a resource to a rival with this `load`, and `ratio` times its weight."""
    return np.minimum(np.minimum(ratio, 1.0) * load, ratio / (1 + ratio))


def taken_by_rivals(shares: Floats, loads: Floats) -> Floats:
    """By task and resource, as `loads` is: what it loses to all others. `shares` is by task."""
    taken = np.zeros(loads.shape)
    for share in np.unique(shares) if len(shares) > 1 else ():
        each, alike = taken_from(shares[:, None] / share, loads), shares == share
        taken[alike] = each.sum(0) - each[alike]
    return taken
