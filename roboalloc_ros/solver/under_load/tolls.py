"""What the search holds against a plan under `freshness`, beyond its T. No figure includes it."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats
from roboalloc_ros.model.queueing.scoring import Scores

ROUTE_TOLL = 0.02
"""A further route must save the fleet this part of its task's staleness, as it needs copies."""
DROPPING_TOLL = 0.1
"""A plan that drops frames must be this much fresher than one that serves them all."""
FEW_DROPPED, MANY_DROPPED = 0.01, 0.03
"""Between these parts of the frames the toll grows. Beyond them, all plans pay alike."""
_MAY_OVERTAKE = 0.75
"""Of a period. With short waits, a result that is slower by so much is often overtaken."""
_LONGEST_SECONDS = 1e12


def route_tolls(scores: Scores) -> Floats:
    """By plan and column: what its further routes add to the square of its staleness."""
    further = np.zeros(scores.costs.shape)
    if dealing := scores.dealing:
        np.add.at(further, (np.arange(len(further))[:, None], dealing.columns), dealing.shares > 0)
    return 2 * ROUTE_TOLL * further * np.square(np.minimum(scores.costs, _LONGEST_SECONDS))


def dropping_tolls(scores: Scores) -> Floats:
    """By plan: the part by which its T counts as longer."""
    tables = scores.equilibrium.requests.tables
    asks = tables.rate > 0
    if not (tables.problem.counts_staleness and asks.any()):
        return np.zeros(len(scores.plans))
    dropped = 1 - (scores.rates + 1e-30) / (scores.demand + 1e-30)
    dropped = np.maximum(dropped, _overtaken(scores))[:, asks].mean(1)
    return np.interp(dropped, (FEW_DROPPED, MANY_DROPPED), (0.0, DROPPING_TOLL))


def _overtaken(scores: Scores) -> Floats | float:
    """The part of each task's results that a quicker route may overtake, each one at most."""
    requests = scores.equilibrium.requests
    if not requests.is_dealt:
        return 0.0
    quickest = requests.alone[: requests.tasks].copy()
    np.minimum.at(quickest, requests.owner, requests.alone)
    behind = (requests.alone - quickest[requests.owner]) * requests.tables.rate[requests.base]
    slow = requests.of_tasks(requests.share * (behind > _MAY_OVERTAKE))
    return np.minimum(slow, 1 - slow).reshape(scores.costs.shape)
