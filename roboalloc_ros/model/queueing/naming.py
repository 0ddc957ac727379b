"""Between a plan in names and a plan in arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.model.parts import REQUESTER, Share, Shares
from roboalloc_ros.model.queueing.dealing import Dealing
from roboalloc_ros.model.queueing.loads import CORES, WORKERS, Load, fullest_first
from roboalloc_ros.model.queueing.scoring import Scores
from roboalloc_ros.model.queueing.tables import THE_ROBOT, FleetTables
from roboalloc_ros.model.queueing.visits import Resources
from roboalloc_ros.model.routes import Routes, Staffing, machine_of

_LEAST_LOAD_LISTED = 0.005
_SHARE_DIGITS = 12
"""So that the rest of 0.7 is written as 0.3."""


def plan_array(tables: FleetTables, routes: Routes) -> Ints:
    plan = np.tile(tables.robots, (len(tables.names), 1))
    names, index = np.array(tables.names, object), dict(tables.machine_index)
    for column, each in enumerate(tables.columns):
        needed, index[REQUESTER] = tables.needed[:, column], index[each.robot]
        hosts = map(routes[each.robot].__getitem__, names[needed])
        plan[needed, column] = list(map(index.__getitem__, hosts))
    return plan


def dealing_of(tables: FleetTables, shares: Shares) -> Dealing | None:
    """For one plan, which must have each task's first route. None if nothing is dealt."""
    columns, hosts, parts = [], [], []
    for column, each in enumerate(tables.columns):
        given = shares.get(each.task.name, {}).get(each.robot, ())
        for further in given[1:]:
            route = np.full(len(tables.names), tables.robots[column])
            for name in each.needed:
                machine = machine_of(further.route[name], each.robot)
                route[tables.position[name]] = tables.machine_index[machine]
            columns.append(column)
            hosts.append(route)
            parts.append(further.share / sum(x.share for x in given))
    if not columns:
        return None
    return Dealing(np.array([columns]), np.array(hosts).T[None], np.array([parts]))


def named_shares(scores: Scores, routes: Routes) -> dict[int, tuple[Share, ...]]:
    """By dealt column of the one plan in `scores`, whose first `routes` are named already."""
    requests, found = scores.equilibrium.requests, dict[int, tuple[Share, ...]]()
    tables = requests.tables
    machines = list(tables.problem.machines)
    for column in np.unique(requests.owner[requests.tasks :]).tolist():
        asked, shares = tables.columns[column], list[Share]()
        first = {n: host for n, host in routes[asked.robot].items() if n in asked.needed}
        for each in np.flatnonzero(requests.owner == column):
            route = dict(first)
            for name, host in first.items():
                machine = machines[requests.hosts[tables.position[name], each]]
                if machine != machine_of(host, asked.robot):
                    may_own = tables.problem.algorithms[name].allows_requester
                    route[name] = REQUESTER if machine == asked.robot and may_own else machine
            shares.append(Share(route, round(float(requests.share[each]), _SHARE_DIGITS)))
        found[column] = tuple(sorted(shares, key=lambda share: -share.share))
    return found


def staffing_array(tables: FleetTables, staffing: Staffing) -> Ints:
    """0 where `staffing` is silent. Machines that are gone are passed over."""
    workers = np.zeros(tables.runtime.shape, np.intp)
    for name, counts in staffing.items():
        for machine in counts.keys() & tables.machine_index.keys():
            workers[tables.position[name], tables.machine_index[machine]] = counts[machine]
    return workers


def named_routes(
    tables: FleetTables, plan: Ints, usual: Mapping[str, str] | None = None
) -> dict[str, dict[str, str]]:
    """A robot that is its own host is called `requester`.

    It goes by its name if it serves others too, is the `usual` host, or is allowed only by name.
    """
    problem, hosts = tables.problem, np.array([*tables.problem.machines, REQUESTER], object)
    runs, numbers = [tables.position[name] for name in problem.algorithms], plan.copy()
    for run, (name, algorithm) in zip(runs, problem.algorithms.items(), strict=True):
        is_own, by_name = plan[run] == tables.robots, hosts == (usual or {}).get(name, "")
        by_name[plan[run, ~is_own]] = True
        if algorithm.allows_requester:
            numbers[run, is_own & ~by_name[tables.robots]] = len(problem.machines)
    names, routes = np.array(list(problem.algorithms), object), {}
    numbers, needed = numbers[runs], tables.needed[runs]
    for robot in problem.robots:
        own = np.flatnonzero(tables.robots == tables.machine_index[robot])
        rows, columns = np.nonzero(needed[:, own])
        routes[robot] = dict(zip(names[rows], hosts[numbers[rows, own[columns]]], strict=True))
    return routes


def named_staffing(tables: FleetTables, workers: Ints) -> dict[str, dict[str, int]]:
    machines = list(tables.problem.machines)
    rows = ((name, workers[tables.position[name]]) for name in tables.problem.algorithms)
    return {name: {machines[m]: int(row[m]) for m in np.flatnonzero(row)} for name, row in rows}


def named_loads(scores: Scores) -> tuple[Load, ...]:
    """The loads of the one plan in `scores`, the fullest first."""
    return fullest_first([load for load in _loads(scores) if load.demand >= _LEAST_LOAD_LISTED])


def _loads(scores: Scores) -> Iterator[Load]:
    settled = scores.equilibrium
    requests, visits = settled.requests, settled.visits
    tables, machines = requests.tables, list(requests.tables.problem.machines)
    kinds = Resources(tables)
    numbers, first, index = np.unique(visits.resource, return_index=True, return_inverse=True)
    units = visits.units[first]
    asked = settled.demand[visits.column] * visits.busy
    demand = np.bincount(index, asked) / units
    busy = np.bincount(index, settled.rates[visits.column] * visits.busy) / units
    if contention := settled.contention:
        # These count the time that workers lose for want of cores.
        contested = np.searchsorted(numbers, contention.numbers)
        busy[contested] = np.bincount(contested, contention.shares_used(settled.rates))[contested]
    # For millions of numbers, sorting is many times quicker than np.unique's hashing.
    pairs = np.sort(index * len(machines) + requests.own[visits.column])
    users = pairs[np.diff(pairs, prepend=-1) > 0] // len(machines)
    figures = zip(np.bincount(users).tolist(), demand.tolist(), busy.tolist(), strict=True)
    heaviest = _heaviest_users(tables, index, visits.cell // requests.columns, asked)
    for number, visit, (robots, wanted, done), user in zip(
        numbers.tolist(), first, figures, heaviest, strict=True
    ):
        capacity = float(visits.units[visit])
        if number < kinds.first_cores:
            host = requests.hosts.ravel()[visits.cell[visit]]
            what = WORKERS, machines[host], tables.names[number // len(machines)]
        elif number < kinds.first_port:
            what = CORES, machines[number - kinds.first_cores], ""
        else:
            what = tables.links.describe(number - kinds.first_port)
            capacity = float(tables.links.bandwidth[number - kinds.first_port])
        yield Load(*what, capacity, robots, max(wanted, done), min(done, 1.0), *user)


def _heaviest_users(
    tables: FleetTables, resource: Ints, row: Ints, asked: Floats
) -> Iterator[tuple[str, str, float]]:
    """For each resource: the algorithm that asks most of it, its task, and its share of all.

    The arguments are by visit. A transfer counts for its taker, and a result for its maker.
    """
    runs = len(tables.names)
    blamed = np.where(tables.target == THE_ROBOT, tables.source, tables.target)
    keys, pair = np.unique(
        resource * runs + np.append(np.arange(runs), blamed)[row], return_inverse=True
    )
    sums, totals = np.bincount(pair, asked), np.bincount(resource, asked)
    order = np.lexsort((-sums, keys // runs))
    for place in order[np.unique(keys[order] // runs, return_index=True)[1]].tolist():
        name, total = tables.names[keys[place] % runs], totals[keys[place] // runs]
        yield name, tables.problem.task_names[name], float(sums[place] / total) if total else 0.0
