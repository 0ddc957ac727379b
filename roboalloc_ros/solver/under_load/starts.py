"""A plan in names, as one from which a search can begin."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.model.parts import Shares
from roboalloc_ros.model.queueing import naming
from roboalloc_ros.model.routes import Routes, machine_of, routes_of, with_first_shares
from roboalloc_ros.solver.core.result import NamedPlan
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.deals import DealtPlan, Route, joined

_GONE = -1


class Start(NamedTuple):
    """A plan to begin from. `kept` is false where a host was missing, and had to be made up.

    If it deals frames, `dealt` is all of it, and `plan` has only the first routes.
    """

    plan: Ints
    kept: Flags
    workers: Ints | None = None
    dealt: DealtPlan | None = None


def start_from(choices: Choices, named: NamedPlan) -> Start:
    tables, own = choices.tables, with_first_shares(named.routes or {}, named.shares)
    plan, kept = _given(choices, routes_of(tables.problem, named.assignment, own))
    dealt, is_whole = _given_shares(choices, plan, named.shares or {})
    workers = naming.staffing_array(tables, named.staffing) if named.staffing else None
    return Start(dealt.plan, kept & is_whole, workers, dealt if dealt.deals else None)


def _given(choices: Choices, routes: Routes) -> tuple[Ints, Flags]:
    """`routes` as a plan, and where it could be followed."""
    tables = choices.tables
    wanted = np.full(tables.needed.shape, _GONE)
    for column, each in enumerate(tables.columns):
        route = routes.get(each.robot, {})
        for name in each.needed.intersection(route):
            machine = machine_of(route[name], each.robot)
            wanted[tables.position[name], column] = tables.machine_index.get(machine, _GONE)
    plan = choices.mended(np.where(wanted == _GONE, choices.fallback, wanted), choices.fallback)
    return plan, (plan == wanted) | ~tables.needed


def _given_shares(choices: Choices, plan: Ints, shares: Shares) -> tuple[DealtPlan, Flags]:
    """`plan` with these `shares`, and by column whether they could be followed.

    The frames of a route that is gone go to the others.
    """
    deals, is_whole = {}, np.ones(len(choices.everyone), bool)
    for column, each in enumerate(choices.tables.columns):
        if given := shares.get(each.task.name, {}).get(each.robot):
            deal = joined((_route(choices, column, x.route, plan), x.share) for x in given)
            deals[column] = choices.usable(column, deal, plan)
            is_whole[column] = len(deals[column]) == len(given)
    return DealtPlan(plan, {}).changed({c: deal for c, deal in deals.items() if deal}), is_whole


def _route(choices: Choices, column: int, named: Mapping[str, str], plan: Ints) -> Route:
    """With the hosts of `plan` for what is not named, or not dealable."""
    tables, route = choices.tables, plan[:, column].tolist()
    for run in np.flatnonzero(choices.dealable[:, column]).tolist():
        if host := named.get(tables.names[run]):
            machine = machine_of(host, tables.columns[column].robot)
            route[run] = tables.machine_index.get(machine, _GONE)
    return tuple(route)
