"""Who is served where, and how loaded things are, in the words that every view uses."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence

from roboalloc_ros.fleet.wire.load import FleetLoad, ResourceLoad
from roboalloc_ros.model.parts import REQUESTER, Shares
from roboalloc_ros.model.queueing.loads import Load, resource_name
from roboalloc_ros.model.routes import Routes, hosts_serving
from roboalloc_ros.model.units import format_seconds, rounded
from roboalloc_ros.views.layout import natural

NO_LOAD = FleetLoad()
_WHOLE = 0.995  # it would be shown as 100%


def robots_text(count: int) -> str:
    return "1 robot" if count == 1 else f"{count} robots"


def robot_list(robots: Iterable[str], everyone: int, room: int = 40) -> str:
    """As many names as fit in `room` characters, and a count of the rest."""
    if len(names := list(robots)) == everyone > 1:
        return f"all {everyone}"
    names.sort(key=natural)
    for shown in range(min(len(names), room), 0, -1):
        more = f" and {len(names) - shown} more" if names[shown:] else ""
        if len(text := ", ".join(names[:shown]) + more) <= room:
            return text
    return robots_text(len(names))


def spread_text(routes: Routes, name: str, usual: str, shares: Shares | None = None) -> str:
    """An algorithm's host; or, if it has several, each with its number of robots."""
    served = hosts_serving(routes, shares or {}, name)
    if len(served) < 2:
        return usual
    return ", ".join(f"{host} ({len(robots)})" for host, robots in served.items())


def part_text(share: float) -> str:
    """To go before the robots of which a host serves only this part of the frames."""
    return f"{share:.0%} of " if share < _WHOLE else ""


def served_text(parts: Mapping[str, float], everyone: int, room: int = 40) -> str:
    """Whom a host serves, from its part of each robot's frames."""
    share = statistics.fmean(parts.values()) if parts else 1.0
    return part_text(share) + robot_list(parts, everyone, room)


def hosts_text(robots: Sequence[Mapping[str, float]]) -> str:
    """From `host_parts` of each robot.

    A host has the number of robots if it serves only some, and its part if they deal frames.
    """
    parts: dict[str, list[float]] = {}
    for hosts in robots:
        for host, part in hosts.items():
            parts.setdefault(host, []).append(part)

    def told(host: str) -> str:
        share, count = statistics.fmean(parts[host]), len(parts[host])
        return host + f" {share:.0%}" * (share < _WHOLE) + f" ({count})" * (count < len(robots))

    return ", ".join(map(told, sorted(parts, key=lambda host: -len(parts[host]))))


def host_parts(robot: str, routes: Iterable[tuple[Iterable[str], float]]) -> dict[str, float]:
    """The part of a task's frames that each host sees, from the hosts and share of each route."""
    parts: dict[str, float] = {}
    for hosts, share in routes:
        named = dict.fromkeys(hosts)
        for host in dict.fromkeys("itself" if x in (robot, REQUESTER) else x for x in named):
            parts[host] = parts.get(host, 0.0) + share
    return parts


def percent(share: float) -> str:
    return f"{share:.0%}" if share < 10 else "over 999%"


def name_of(resource: ResourceLoad) -> str:
    return resource_name(resource.kind, resource.machine, resource.subject, resource.capacity)


def fullest_by_machine(loads: Sequence[Load]) -> dict[str, float]:
    """A machine's load is that of its fullest resource."""
    fullest: dict[str, float] = {}
    for load in loads:
        fullest[load.machine] = max(fullest.get(load.machine, 0.0), load.busy)
    return fullest


def live_loads(load: FleetLoad) -> dict[str, float]:
    """As `fullest_by_machine`: measured, or else predicted."""
    fullest: dict[str, float] = {}
    for each in load.resources:
        fullest[each.machine] = max(fullest.get(each.machine, 0.0), each.measured or each.predicted)
    return fullest


def exposure_lines(load: FleetLoad) -> list[str]:
    """How long robots would go unserved, the worst first. Those that fare alike share a line."""
    alike: dict[tuple[float, str], list[str]] = {}
    for each in load.robots:
        if each.weakest_host:
            seconds = rounded(each.unserved_seconds, 2) if each.has_fallback else math.inf
            alike.setdefault((seconds, each.weakest_host), []).append(each.robot)
    lines = []
    for (seconds, host), robots in sorted(alike.items(), reverse=True):
        how_long = "until it is back"
        if seconds < math.inf:
            how_long = f"for about {format_seconds(seconds)}"
        names = ", ".join(sorted(robots, key=natural))
        lines.append(f"If {host} fails, results stop {how_long} on {names}.")
    return lines


def rate_text(rate: float, digits: int = 3) -> str:
    return f"{float(f'{rate:.{digits}g}'):g}"


def span_text(figures: Iterable[float], form: Callable[[float], str], digits: int) -> str:
    """Such as "21-40 ms"; empty if there are none."""
    ordered = sorted(figures)
    if not ordered:
        return ""
    least, most = (form(rounded(each, digits)) for each in (ordered[0], ordered[-1]))
    unit = most.partition(" ")[2]
    return most if least == most else f"{least.removesuffix(f' {unit}')}-{most}"
