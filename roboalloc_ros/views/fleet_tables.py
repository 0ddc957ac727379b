"""A live fleet as terminal tables."""

from __future__ import annotations

from collections.abc import Callable

from rich.console import Group, RenderableType
from rich.table import Table

from roboalloc_ros.fleet import status
from roboalloc_ros.fleet.messages import AssignmentMap
from roboalloc_ros.fleet.status import Finding, FleetStatus, MachineStatus
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_bandwidth, format_bytes, format_seconds
from roboalloc_ros.views.text import cell, table

_STALE_SECONDS = 4.0
_STATE_STYLES = {status.READY: "green", status.PROFILING: "yellow"}


def status_view(fleet: FleetStatus, age: float = 0.0) -> RenderableType:
    """What is wrong comes first, so that a short terminal still shows it."""
    notes = [finding_line(each) for each in sorted(fleet.findings, key=lambda f: -f.level)]
    if age > _STALE_SECONDS:
        notes.insert(0, cell(f"The allocator is silent: this is {age:.0f} s old.", "bold red"))
    parts = [
        cell(headline(fleet.map), "bold"),
        *notes,
        "",
        _algorithms(fleet),
        "",
        _machines(fleet),
    ]
    return Group(*parts)


def headline(plan: AssignmentMap) -> str:
    if not plan.assignments:
        return "No map yet"
    name = f"Map {plan.epoch}" if plan.epoch else "Dry run"
    return f"{name}: {plan.status} for {plan.objective} ({plan.reason})"


def finding_line(finding: Finding) -> RenderableType:
    word, style = ("error", "red") if finding.level == status.ERROR else ("warning", "yellow")
    return cell(f"{word}: {finding.machine or 'allocator'}: {finding.message}", style)


def map_table(plan: AssignmentMap, before: AssignmentMap | None = None) -> Table:
    was = before.hosts if before else {}
    rows = [
        (
            entry.algorithm,
            entry.host + " (pinned)" * entry.pinned,
            format_seconds(entry.runtime_seconds),
            f"moved from {old}"
            if (old := was.get(entry.algorithm, entry.host)) != entry.host
            else "",
        )
        for entry in plan.assignments
    ]
    return table(
        ("algorithm", "host", "runtime", ""), rows, title=headline(plan), right=["runtime"]
    )


def measurement_tables(problem: Problem) -> list[Table]:
    """The profiles and links of a small fleet."""
    machines = list(problem.machines.values())
    headers = ("algorithm", *problem.machines, "output", "memory", "resident")
    rows = [
        (
            name,
            *(_shown(each.runtime_on(machine), format_seconds) for machine in machines),
            *map(format_bytes, (each.output, each.memory, each.resident)),
        )
        for name, each in problem.algorithms.items()
    ]
    links = [
        (
            f"{link.source} to {link.target}",
            format_seconds(link.latency),
            format_bandwidth(link.bandwidth),
        )
        for link in problem.links
        if link.source > link.target
    ]
    ways = ("link", "latency", "bandwidth")
    return [
        table(headers, rows, title="Measured profiles (emulated speeds)", right=headers[1:]),
        table(ways, links, title="Measured links (emulated)", right=ways[1:]),
    ]


def _algorithms(fleet: FleetStatus) -> Table:
    headers = ("algorithm", "host", "predicted", "measured", "")
    rows = [
        (
            each.name,
            (each.host or "-") + " (pinned)" * each.pinned,
            _shown(each.predicted_seconds, format_seconds),
            _shown(each.measured_seconds, format_seconds),
            "critical path" * (each.name in fleet.critical_path),
        )
        for each in fleet.algorithms
    ]
    return table(headers, rows, right=headers[2:4])


def _machines(fleet: FleetStatus) -> Table:
    headers = ["machine", "tier", "state", "map", "memory", "predicted", "measured", "ok/failed"]
    rows = [_machine_row(each) for each in fleet.machines]
    optional: dict[str, list[object]] = {
        "dropped": [each.dropped_frames or "" for each in fleet.machines],
        "emulated": [each.emulation for each in fleet.machines],
    }
    for header, column in optional.items():
        if any(column):
            headers.append(header)
            rows = [(*row, value) for row, value in zip(rows, column, strict=True)]
    return table(headers, rows, right=[*headers[3:8], "dropped"])


def _machine_row(machine: MachineStatus) -> tuple[object, ...]:
    asked = machine.answered or machine.failed
    return (
        machine.name,
        machine.tier,
        cell(machine.state, _STATE_STYLES.get(machine.state, "red")),
        machine.epoch or "-",
        _shown(machine.memory_used_bytes, format_bytes),
        _shown(machine.predicted_seconds, format_seconds),
        _shown(machine.measured_seconds, format_seconds),
        f"{machine.answered}/{machine.failed}" if asked else "-",
    )


def _shown(figure: float | None, form: Callable[[float], str]) -> str:
    return form(figure) if figure else "-"
