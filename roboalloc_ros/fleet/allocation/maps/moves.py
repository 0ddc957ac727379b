"""What changes from one map to the next, in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.parts import Shares, Variants

_ROBOTS_NAMED = 3


def moves(
    old: AssignmentMap,
    new: AssignmentMap,
    old_shares: Shares | None = None,
    new_shares: Shares | None = None,
) -> tuple[str, ...]:
    """Robots are named where only some of them make a move."""
    old_routes, new_routes = old.routes, new.routes or {"": new.hosts}
    was_dealt, is_dealt = _dealing(old_shares or {}), _dealing(new_shares or {})
    old_hosts, told = old.hosts, []
    for name in new.hosts:
        movers: dict[tuple[str, str], list[str]] = {}
        for robot, route in new_routes.items():
            before = was_dealt.get((robot, name)) or old_routes.get(robot, old_hosts).get(name, "")
            if before != (after := is_dealt.get((robot, name), route[name])):
                movers.setdefault((before, after), []).append(robot)
        for (before, after), robots in movers.items():
            who = "" if len(robots) == len(new_routes) else f" for {_some(robots)}"
            told.append(f"{name}: {before} -> {after}{who}" if before else f"{name}: {after}{who}")
    return tuple(told)


def variant_changes(old: Variants, new: Variants) -> tuple[str, ...]:
    """Such as `detect: large -> small for pi3`."""
    movers: dict[tuple[str, str, str], list[str]] = {}
    for robot, own in new.items():
        for name, variant in own.items():
            if (before := old.get(robot, {}).get(name, "")) != variant:
                movers.setdefault((name, f"{before} -> " * bool(before), variant), []).append(robot)
    return tuple(f"{name}: {was}{now} for {_some(x)}" for (name, was, now), x in movers.items())


def _dealing(shares: Shares) -> dict[tuple[str, str], str]:
    """By robot and algorithm, where that has several hosts: such as `fog 60% + cloud 40%`."""
    parts: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for robot, dealt in (each for robots in shares.values() for each in robots.items()):
        for each in dealt:
            for name, host in each.route.items():
                parts[robot, name][host] += each.share
    return {key: _in_percent(hosts) for key, hosts in parts.items() if len(hosts) > 1}


def _in_percent(hosts: dict[str, float]) -> str:
    largest_first = sorted(hosts, key=lambda host: (-round(hosts[host], 2), host))
    return " + ".join(f"{host} {hosts[host]:.0%}" for host in largest_first)


def _some(robots: Sequence[str]) -> str:
    return ", ".join(robots) if len(robots) <= _ROBOTS_NAMED else f"{len(robots)} robots"
