"""Whether the best of all plans that deal no frames is also the best of all.

A task's own frames do not wait for each other while nothing is full. So if each task has its
quickest route, its staleness and the waits that it causes change about evenly as it deals frames
to another. A gain then shows in the first few frames, or in a half, or in moving whole.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from roboalloc_ros.model.arrays import Floats
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.deals import Deals, Route
from roboalloc_ros.solver.under_load.standing import EQUAL_WITHIN, VALUE, Judge

_PROBED_SHARES = (0.02, 0.25, 0.5)
_NEARLY_FULL = 0.8
"""Beyond this load waits grow steeply, so that several tasks may gain by dealing together."""


def rules_out_dealing(judge: Judge, choices: Choices, quickest: Floats, most_cells: float) -> bool:
    """`quickest` has each column's least time alone, on any route that a better plan could have."""
    best = judge.best
    assert best
    if not choices.dealable.any():
        return True
    scores = judge.scores_of(best)
    settled, visits = scores.equilibrium, scores.equilibrium.visits
    loads = np.bincount(visits.resource, settled.demand[visits.column] * visits.busy / visits.units)
    is_detour = settled.requests.alone > quickest * (1 + EQUAL_WITHIN)
    if not best.keeps_limits or is_detour.any() or (loads > _NEARLY_FULL).any():
        return False
    hosts = {
        c: choices.hosts_to_deal(c, best.plan)
        for c in np.flatnonzero(choices.dealable.any(0)).tolist()
    }
    routes = sum(math.prod(map(len, each)) for each in hosts.values())
    if routes * len(_PROBED_SHARES) * judge.cells_a_plan > most_cells:
        return False
    probes = (x for c, each in hosts.items() for x in _probes(c, best.dealt.deal_of(c)[0][0], each))
    while batch := list(itertools.islice(probes, judge.batch)):
        judge.clock.check()
        plans = np.repeat(best.plan[None], len(batch), 0)
        judge.rank(plans, deals=batch)
    return bool(judge.least >= judge.keys(scores)[0, VALUE] * (1 - EQUAL_WITHIN))


def _probes(column: int, own: Route, hosts: list[list[int]]) -> Iterator[Deals]:
    for route, share in itertools.product(itertools.product(*hosts), _PROBED_SHARES):
        if route != own:
            yield {column: ((own, 1 - share), (route, share))}
