"""A plan as each robot's own choice of hosts."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping

from roboalloc_ros.model.parts import REQUESTER, Share, Shares
from roboalloc_ros.model.problem import Problem

Routes = Mapping[str, Mapping[str, str]]
"""By robot: the host of each algorithm that it needs."""
Staffing = Mapping[str, Mapping[str, int]]
"""By algorithm: its number of workers on each machine."""


def routes_of(problem: Problem, assignment: Mapping[str, str], own: Routes | None = None) -> Routes:
    """Every robot's route: as `assignment` says, except where `own` gives it another host."""
    usual: dict[frozenset[str], dict[str, str]] = {}
    routes = {}
    for robot in problem.robots:
        needed = problem.needed_by(robot)
        if needed not in usual:
            usual[needed] = {n: host for n, host in assignment.items() if n in needed}
        routes[robot] = usual[needed]
        if own and own.get(robot):
            routes[robot] = {
                **usual[needed],
                **{n: h for n, h in own[robot].items() if n in needed},
            }
    return routes


def with_first_shares(routes: Routes, shares: Shares | None) -> Routes:
    """`routes`, in which each dealt task takes the first of its own."""
    found = dict(routes)
    for robots in (shares or {}).values():
        for robot, dealt in robots.items():
            found[robot] = {**found.get(robot, {}), **dealt[0].route}
    return found


def joined_shares(shares: Iterable[Share], robot: str) -> tuple[Share, ...]:
    """Of one task of `robot`: each route once, the largest share first, and all adding up to 1."""
    found: dict[object, Share] = {}
    for each in shares:
        key = frozenset((name, machine_of(host, robot)) for name, host in each.route.items())
        found[key] = Share(each.route, each.share + (found[key].share if key in found else 0.0))
    total = sum(each.share for each in found.values())
    largest_first = sorted(found.values(), key=lambda each: -each.share)
    return tuple(Share(each.route, each.share / total) for each in largest_first)


def exceptions(assignment: Mapping[str, str], routes: Routes) -> dict[str, dict[str, str]]:
    """Only the hosts that differ from `assignment`."""
    differing = {
        robot: {name: host for name, host in route.items() if host != assignment.get(name)}
        for robot, route in routes.items()
    }
    return {robot: hosts for robot, hosts in differing.items() if hosts}


def served_by(routes: Routes, name: str) -> dict[str, list[str]]:
    """The robots that each host of algorithm `name` serves; the host with the most comes first."""
    served: dict[str, list[str]] = {}
    for robot, route in routes.items():
        if name in route:
            served.setdefault(route[name], []).append(robot)
    return dict(sorted(served.items(), key=lambda item: (-len(item[1]), item[0])))


def hosts_serving(routes: Routes, shares: Shares, name: str) -> dict[str, dict[str, float]]:
    """As `served_by`, with the hosts of dealt frames, and each one's part of a robot's."""
    served = {host: dict.fromkeys(robots, 1.0) for host, robots in served_by(routes, name).items()}
    for robots in shares.values():
        for robot, dealt in robots.items():
            if name in dealt[0].route:
                served.get(routes.get(robot, {}).get(name, ""), {}).pop(robot, None)
                for each in dealt:
                    parts = served.setdefault(each.route[name], {})
                    parts[robot] = parts.get(robot, 0.0) + each.share
    return {host: parts for host, parts in served.items() if parts}


def commonest_hosts(routes: Routes, usual: Mapping[str, str]) -> dict[str, str]:
    """For each algorithm, the host that serves the most robots. `usual` settles ties and gaps."""
    counts: dict[str, dict[str, int]] = {name: {} for name in usual}
    pairs = itertools.chain.from_iterable(route.items() for route in routes.values())
    for (name, host), robots in Counter(pairs).items():
        counts[name][host] = robots
    return {
        name: min(served, key=lambda h: (-served[h], h != usual[name], h), default=usual[name])
        for name, served in counts.items()
    }


def machine_of(host: str, robot: str) -> str:
    return robot if host == REQUESTER else host
