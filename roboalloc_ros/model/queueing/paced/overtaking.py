"""What becomes of a dealt task whose routes differ in speed.

A result that a newer one has overtaken is dropped. So a route that is too slow counts for nothing:
the task fares as if it had only its quicker routes, with a gap wherever a frame took the slow one.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats
from roboalloc_ros.model.costs.staleness import least_lag
from roboalloc_ros.model.queueing.equilibrium import Equilibrium
from roboalloc_ros.model.queueing.paced.nearest_frame import CAMERA_JITTER
from roboalloc_ros.model.queueing.waiting import TINY

_LOGISTIC_SLOPE = 1.7
"""With it, the logistic curve is within 0.01 of the normal distribution."""
_UNLIKELY = 0.01
_LONGEST_SECONDS = 1e9


class Overtaking:
    """Tables are by task in `dealt`, and by its routes, the quickest first."""

    def __init__(self, settled: Equilibrium) -> None:
        requests = settled.requests
        self.dealt = np.unique(requests.owner[requests.tasks :])
        columns = np.append(self.dealt, np.arange(requests.tasks, requests.columns))
        task = np.searchsorted(self.dealt, requests.owner[columns])
        order = np.lexsort((settled.times[columns], task))
        columns, task = columns[order], task[order]
        place = np.arange(len(task)) - np.searchsorted(task, task)
        self._rates, self._times, self._variances = np.zeros((3, len(self.dealt), place.max() + 1))
        self._rates[task, place] = settled.rates[columns] + TINY
        self._times[task, place] = np.minimum(settled.times[columns], _LONGEST_SECONDS)
        runs = requests.tables.spread[np.arange(requests.runs)[:, None], requests.hosts[:, columns]]
        runs = np.square(runs * requests.seconds[: requests.runs, columns]).sum(0)
        waits = np.square((settled.times - requests.alone)[columns])
        self._variances[task, place] = np.minimum(runs + waits, _LONGEST_SECONDS)
        self._counted = self._rates.cumsum(1)
        self._part = self._counted / self._counted[:, -1:]

    def staleness_saved(self) -> Floats:
        """Against what the mean time of all its routes would give."""
        odd = (1 / self._part) % 1
        uneven = odd * (1 - odd) * self._part**2
        staleness = self._mean_so_far(self._times) + (1 + uneven) * least_lag(self._counted)
        return staleness[:, -1] - staleness.min(1)

    def share_overtaken(self) -> Floats:
        """A result is, if it is slower by more than the gap to a frame on a quicker route."""
        gap = 1 / self._counted[:, -1:]
        longest = gap * np.maximum(1 / self._part[:, :-1] - 1, 1.0)
        behind = self._times[:, 1:] - self._mean_so_far(self._times)[:, :-1]
        variance = self._variances[:, 1:] + self._mean_so_far(self._variances)[:, :-1]
        variance += np.square(CAMERA_JITTER * gap) + np.square(longest - gap) / 12
        deviations = (behind - (gap + longest) / 2) / np.sqrt(variance)
        chance = (1 + np.tanh(_LOGISTIC_SLOPE * deviations / 2)) / 2
        return (self._rates[:, 1:] * chance * (chance > _UNLIKELY) * gap).sum(1)

    def _mean_so_far(self, figures: Floats) -> Floats:
        return (self._rates * figures).cumsum(1) / self._counted
