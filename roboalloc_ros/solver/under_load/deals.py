"""Plans in which the frames of some columns are dealt over several routes."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.model.queueing.dealing import Dealing

Route = tuple[int, ...]
"""One column of a plan."""
Deal = tuple[tuple[Route, float], ...]
"""One column's routes with their shares, the largest first."""
Deals = Mapping[int, Deal]
"""By column."""

STEPS = 60
"""The search's shares are sixtieths, so that up to six routes can have equal ones."""
_LEAST_SHARE = 0.04
"""A route with fewer frames than this is not worth a copy, and is measured too seldom."""
_SAME_SHARE = 1e-6
"""A share that was written to a file and read again is still the same."""


class DealtPlan(NamedTuple):
    """`deals` has only the columns with several routes, and `plan` the first route of each."""

    plan: Ints
    deals: Deals

    def deal_of(self, column: int) -> Deal:
        return self.deals.get(column) or ((tuple(self.plan[:, column].tolist()), 1.0),)

    def changed(self, changes: Deals) -> DealtPlan:
        plan, deals = self.plan.copy(), {**self.deals, **changes}
        for column, deal in changes.items():
            plan[:, column] = deal[0][0]
        return DealtPlan(plan, {column: deal for column, deal in deals.items() if len(deal) > 1})

    def aligned(self, dealable: Flags) -> DealtPlan:
        """With the hosts of `plan` on all routes, wherever an algorithm is not `dealable`."""
        return self.changed(
            {
                column: following(deal, self.plan[:, column], dealable[:, column])
                for column, deal in self.deals.items()
            }
        )

    def differs_from(self, other: DealtPlan) -> Flags:
        """By column."""
        differs: Flags = (self.plan != other.plan).any(0)
        for column in {*self.deals, *other.deals}:
            differs[column] = not _is_same(self.deal_of(column), other.deal_of(column))
        return differs


def joined(parts: Iterable[tuple[Route, float]]) -> Deal:
    """Each route once, with shares that add up to 1."""
    shares: dict[Route, float] = {}
    for route, share in parts:
        shares[route] = shares.get(route, 0.0) + share
    total = sum(shares.values())
    return tuple(sorted(((r, x / total) for r, x in shares.items()), key=lambda x: -x[1]))


def rounded(parts: Iterable[tuple[Route, float]]) -> Deal:
    """As `joined`, in whole steps, and without the routes that would have too few."""
    first, *others = joined(parts)
    routes, shares = zip(*joined([first, *(x for x in others if x[1] > _LEAST_SHARE)]), strict=True)
    ends = [0, *(round(end * STEPS) for end in itertools.accumulate(shares))]
    return joined(zip(routes, map(operator.sub, ends[1:], ends), strict=True))


def following(deal: Deal, route: Ints | Route, dealable: Flags) -> Deal:
    """`deal`, with the hosts of `route` for the algorithms that are not `dealable`."""
    return joined((tuple(np.where(dealable, x, route).tolist()), share) for x, share in deal)


def as_dealing(deals: Sequence[Deals], runs: int) -> Dealing | None:
    """The further routes of several plans, as the model scores them."""
    further = [[(c, *each) for c, deal in of.items() for each in deal[1:]] for of in deals]
    if not (places := max(map(len, further), default=0)):
        return None
    empty = (0, (0,) * runs, 0.0)
    padded = (each for of in further for each in (*of, *[empty] * (places - len(of))))
    columns, hosts, shares = map(np.array, zip(*padded, strict=True))
    by_plan = hosts.reshape(-1, places, runs).transpose(0, 2, 1)
    return Dealing(columns.reshape(-1, places), by_plan, shares.reshape(-1, places))


def _is_same(one: Deal, other: Deal) -> bool:
    shares = dict(other)
    return all(abs(shares.get(route, 0.0) - share) < _SAME_SHARE for route, share in one)
