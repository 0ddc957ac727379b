"""An algorithm that has several hosts is drawn once on each."""

from __future__ import annotations

from dataclasses import replace

from roboalloc_ros.fleet.wire.documents import HostStatus, StatusDocument
from roboalloc_ros.fleet.wire.status import AlgorithmStatus, FleetStatus
from roboalloc_ros.model.provenance import MEASURED
from roboalloc_ros.views.fleet_hosts import hosts_in, planned_seconds
from roboalloc_ros.views.load_words import part_text, robots_text

# No name has a line break, so none can clash with the name of a copy.
_MARK = "\n@"


def with_copies(fleet: FleetStatus, document: StatusDocument) -> FleetStatus:
    """Each copy as an algorithm of its own, which follows the copies that its robots use."""
    hosts, planned = hosts_in(fleet, document), planned_seconds(fleet)
    if not any(each[1:] for each in hosts.values()):
        return fleet

    def used_by(name: str, robots: set[str]) -> list[str]:
        return [_name_of(x) for x in hosts.get(name, ()) if not robots.isdisjoint(x.robots)]

    copies: list[AlgorithmStatus] = []
    for each in fleet.algorithms:
        for host in hosts[each.name]:
            after = tuple(x for name in each.after for x in used_by(name, set(host.robots)))
            seconds = planned.get((each.name, host.host), 0.0)
            measured = (host.source == MEASURED and host.runtime_seconds) or 0.0
            copy = replace(each, name=_name_of(host), after=after, host=host.host)
            copies.append(replace(copy, predicted_seconds=seconds, measured_seconds=measured))
    path = (x for name in fleet.critical_path for x in used_by(name, {fleet.critical_robot})[:1])
    return replace(fleet, algorithms=tuple(copies), critical_path=tuple(path))


def caption_of(name: str) -> tuple[str, str]:
    """The algorithm's own name, and for a copy how many robots it serves."""
    algorithm, robots, *_ = (*name.split(_MARK), "")
    return algorithm, robots


def _name_of(host: HostStatus) -> str:
    served = part_text(host.share) + robots_text(len(host.robots))
    return _MARK.join((host.algorithm, served, host.host))
