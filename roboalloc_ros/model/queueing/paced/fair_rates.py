"""The rates that robots get where they take turns: max-min fair shares of each resource's time."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints, add_up, least_by
from roboalloc_ros.model.queueing.waiting import TINY

_MOST_PASSES, _SETTLED = 9, 1e-12
"""Passes give too little and too much in turn, so an odd number overloads nothing."""
_NEWTON_STEPS = 4
"""Each step satisfies at least one more class of users, and few resources have more."""


class FairRates:
    """Each use is of one column and one resource. What a use leaves goes to the others."""

    def __init__(self, column: Ints, resource: Ints, weight: Floats, units: Floats) -> None:
        """`units` are by resource, and the rest by use."""
        self._column, self._resource, self._weight, self._units = column, resource, weight, units
        self._weights = add_up(resource, weight)

    def most(self, wanted: Floats, busy: Floats) -> Floats:
        """By use: the rate that its share allows. `wanted` is by column, and `busy` by use."""
        cost, asked = (busy + TINY) / self._weight, wanted[self._column] + TINY
        offered = asked
        for _ in range(_MOST_PASSES):
            most = self._levels(offered * cost) / cost
            before, offered = offered, np.minimum(asked, self._least_of_others(most, len(wanted)))
            if (np.abs(offered - before) <= _SETTLED * before).all():
                break
        return most

    def _levels(self, asked: Floats) -> Floats:
        """By use, as `asked` is: the units that it may have for a weight of 1."""
        resource, weight = self._resource, self._weight
        level = self._units / self._weights
        for _ in range(_NEWTON_STEPS):
            left = self._units - add_up(resource, np.minimum(asked, level[resource]) * weight)
            wanting = add_up(resource, weight * (asked > level[resource]))
            level = level + np.maximum(left, 0.0) / np.where(wanting > 0, wanting, np.inf)
        load = (add_up(resource, asked * weight) / self._units)[resource]
        return np.maximum(level[resource], asked / load * (load <= 1))

    def _least_of_others(self, most: Floats, columns: int) -> Floats:
        """By use: the least of `most` at its column's other uses."""
        column = self._column
        least = least_by(column, most, columns)[column]
        is_least = most == least
        is_least &= add_up(column, is_least * 1.0)[column] == 1
        second = least_by(column, np.where(is_least, np.inf, most), columns)[column]
        return np.where(is_least, second, least)
