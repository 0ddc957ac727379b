"""Each host of each algorithm of a live fleet, with its own time, in words for every live view."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from roboalloc_ros.fleet.wire.documents import HostStatus, StatusDocument, variants_of
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.guesses import guess_note
from roboalloc_ros.model.provenance import MEASURED
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.views.load_words import part_text, robot_list
from roboalloc_ros.views.variant_words import variant_lines

NOT_MEASURED = "not measured"
_NOTABLE_SPREAD = 0.25  # of the mean; a smaller one hardly shows in any other figure


def hosts_in(fleet: FleetStatus, document: StatusDocument) -> dict[str, list[HostStatus]]:
    """By algorithm. The document may be a moment behind the map, or missing."""
    told: dict[str, list[HostStatus]] = {each.name: [] for each in fleet.algorithms}
    for each in document.hosts:
        told.get(each.algorithm, []).append(each)
    of_the_map: dict[str, list[HostStatus]] = {name: [] for name in told}
    for each in _hosts_of_the_map(fleet):
        of_the_map[each.algorithm].append(each)
    return {
        name: told[name] if {x.host for x in hosts} <= {x.host for x in told[name]} else hosts
        for name, hosts in of_the_map.items()
    }


def planned_seconds(fleet: FleetStatus) -> dict[tuple[str, str], float]:
    """By algorithm and host: the runtime that the map counted on, unless that was a guess."""
    usual = {(each.name, each.host): each.predicted_seconds for each in fleet.algorithms}
    return {(e.algorithm, e.host): e.runtime_seconds for e in fleet.map.assignments} | usual


def runtime_text(host: HostStatus) -> str:
    if host.runtime_seconds is None:
        return NOT_MEASURED
    text = format_seconds(host.runtime_seconds)
    if (host.spread_seconds or 0.0) > _NOTABLE_SPREAD * host.runtime_seconds:
        text += f" +/- {format_seconds(host.spread_seconds or 0.0)}"
    if host.marginal_seconds is not None:
        text += f", +{format_seconds(host.marginal_seconds)} each in a batch"
    return text if host.source == MEASURED else f"{text}, {host.source}"


def served_text(host: HostStatus, everyone: int, room: int) -> str:
    return (
        f"{host.variant} " * bool(host.variant)
        + f"for {part_text(host.share)}{robot_list(host.robots, everyone, room)}"
    )


def names_text(hosts: Sequence[HostStatus]) -> str:
    """If there are several, each has its number of robots."""
    return ", ".join(f"{x.host} ({len(x.robots)})" if hosts[1:] else x.host for x in hosts)


def accelerator_lines(document: StatusDocument) -> list[str]:
    """The variants that made the latest results, and what each GPU holds."""
    variants = (f"Variant of {line}" for line in variant_lines(variants_of(document)))
    gpus = (
        f"GPU {number} of {each.machine}{f' ({gpu.model})' * bool(gpu.model)}: "
        f"{format_bytes(gpu.used_bytes)} of {format_bytes(gpu.memory_bytes)}, for "
        f"{gpu.workers} worker{'s' * (gpu.workers != 1)}"
        for each in document.gpus
        for number, gpu in enumerate(each.gpus)
    )
    return [*variants, *gpus]


def guess_lines(document: StatusDocument) -> list[str]:
    return [f"Note: {guess_note(document.guesses)}."] if document.guesses else []


def _hosts_of_the_map(fleet: FleetStatus) -> Iterator[HostStatus]:
    routes = fleet.map.routes
    for each in fleet.algorithms:
        for host, robots in (served_by(routes, each.name) or {each.host: []}).items():
            is_timed = host == each.host and each.measured_seconds
            figures = (MEASURED, each.measured_seconds) if is_timed else ()
            yield HostStatus(each.name, host, tuple(robots), 1.0, *figures)
