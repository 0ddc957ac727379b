"""What runtimes that vary do at a worker. model/spread.py has their shape.

While a single worker is on a slow run, every robot that it serves gets staler. A stall of D seconds
adds an area of D² / 2 under each one's age, whether its frames wait or are dropped meanwhile. So
they are all staler by half the variance of a run, times the runs a second.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, add_up
from roboalloc_ros.model.queueing.contention import Contention
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.waiting import TINY
from roboalloc_ros.model.spread import STEADY_SHARE, USUAL_SPREAD

_WAIT_BY_EARLY, _WAIT_BY_SKEW = 1.3, 0.35
"""A lone robot's wait at its full worker, in turns. Others double it. Fitted to simulation."""
_FEW_LOST = 0.005
"""A share of frames that is not worth telling."""
_EARLY_IN_A_BELL = 0.4
"""Deviations by which a normal variable is below its median, on average: 1 / sqrt(2 pi)."""
USUALLY_EARLY = _EARLY_IN_A_BELL * USUAL_SPREAD


class SlowRuns:
    """Figures are by use, and only uses of workers vary.

    `spread` is the standard deviation of a run, as a share of it. Turns rest on the median run,
    which is shorter than the mean by `skew`. On average a run ends `early` before that, and by
    `early` + `skew` after it. These are shares too.
    """

    def __init__(self, requests: Requests, contention: Contention) -> None:
        self._contention, self._columns = contention, requests.columns
        cell = contention.cell_at_workers
        run, column = np.divmod(np.maximum(cell, 0), requests.columns)
        self.spread = requests.tables.spread[run, requests.hosts[run, column]] * (cell >= 0)
        varying = 1 - STEADY_SHARE
        # Wilson and Hilferty's median of a gamma distribution, as a share of its mean.
        median = np.maximum(1 - np.square(self.spread / varying / 3), 0.0) ** 3
        self.early = _EARLY_IN_A_BELL * self.spread * median**2
        # That idles the worker, unless the next frame waits already, as it does half of the time.
        self.idle = np.minimum(self.early, (self.early + USUALLY_EARLY) / 2)
        self.skew = varying * (1 - median)
        # The usual spread is in the waits of `Contention` already.
        self._excess = np.maximum(self.spread**2 - USUAL_SPREAD**2, 0.0)
        self._units = contention.units[contention.resource]

    def __bool__(self) -> bool:
        """Whether any run varies more than usual."""
        return bool(self._excess.any())

    def stalls(self, rates: Floats) -> tuple[Floats, Floats]:
        """The staleness that comes of the use's own slow runs, and of the others'.

        With several workers, the others go on serving, and a slow run is soon overtaken.
        """
        contention = self._contention
        own = rates[contention.column] * self._excess * contention.held**2 / 2
        others = add_up(contention.resource, own)[contention.resource] - own
        return own, others * (self._units == 1)

    def waits(self, rates: Floats, in_turns: Flags) -> Floats:
        """Kingman's wait for a queue that slow runs build up, but no more than pacing leaves.

        That is most where uses go `in_turns` at a full worker, and fades quickly with the load.
        """
        contention, resource = self._contention, self._contention.resource
        load = np.where(in_turns, 1.0, np.minimum(contention.loads(rates), 1.0)[resource])
        served = rates[contention.column] + TINY
        stalls = add_up(resource, served * self._excess * contention.held**2 / 2)[resource]
        queued = stalls * np.square(load / self._units) / (1 - load + 1e-9)
        total = add_up(resource, served)[resource]
        turn = np.minimum(total / add_up(resource, served**2)[resource], 1e6)
        early = np.maximum(self.early - USUALLY_EARLY, 0.0)
        alone = (_WAIT_BY_EARLY * early + _WAIT_BY_SKEW * self.skew) * turn
        return np.minimum(queued, alone * (2 - served / total) * load**4)

    def lost_frames(self, rates: Floats, intervals: Floats) -> Floats:
        """By column: its frames that newer ones replace or overtake, for each that is served.

        The tail is taken as exponential, with the chance and mean that give a run's variance.
        """
        contention = self._contention
        mean = contention.held * (1 - STEADY_SHARE)
        deviation = np.sqrt(self._excess) * contention.held
        tail = np.maximum(deviation, (deviation**2 / (mean + TINY) + mean) / 2 * (deviation > mean))
        area, served = np.minimum(mean, tail), rates[contention.column]
        used = served * contention.held
        part = used / (add_up(contention.resource, used)[contention.resource] + TINY)
        # A stall loses a frame only once the next has come to wait in its place.
        grace = intervals[contention.column] * (1 + part * (self._units == 1))
        beyond = area * np.exp(-np.maximum(grace - contention.held + area, 0.0) / (tail + TINY))
        lost = served * beyond / np.where(self._units == 1, part + TINY, 1.0)
        return add_up(contention.column, lost * (lost > _FEW_LOST), self._columns)
