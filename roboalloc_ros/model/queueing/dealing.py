"""Further routes, for tasks whose frames are dealt over several."""

from __future__ import annotations

from typing import NamedTuple

from roboalloc_ros.model.arrays import Floats, Ints


class Dealing(NamedTuple):
    """Each of several plans has the same number of places for a further route.

    `columns` and `shares` are by plan and place: whose route it is, and the part of that column's
    frames that takes it. `hosts` is by plan, algorithm and place, and reads as a plan does. A place
    with a share of 0 is empty. Several places may name one column, whose route in the plan itself
    gets the rest of its frames: that must be more than 0.

    Nothing here is checked. A column may be dealt only if `FleetTables.may_deal` says so, and its
    routes may differ only in the algorithms of `FleetTables.is_dealable`.
    """

    columns: Ints
    hosts: Ints
    shares: Floats

    def of_plan(self, plan: int) -> Dealing:
        at = slice(plan, plan + 1)
        return Dealing(self.columns[at], self.hosts[at], self.shares[at])
