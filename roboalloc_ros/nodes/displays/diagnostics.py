"""The fleet's status as /diagnostics: an entry for the allocator, and one for each machine."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus

_LEVELS = {
    0: DiagnosticStatus.OK,
    status.WARNING: DiagnosticStatus.WARN,
    status.ERROR: DiagnosticStatus.ERROR,
}
_MAP_FIELDS = ("epoch", "objective", "status", "time_seconds", "memory_bytes", "reason")


def diagnostics_of(fleet: FleetStatus, namespace: str, stamp: Any) -> DiagnosticArray:
    found: dict[str, list[Finding]] = {}
    for finding in fleet.findings:
        found.setdefault(finding.machine, []).append(finding)
    prefix, plan = namespace.strip("/"), fleet.map
    summary = f"map {plan.epoch} is in force" if plan.epoch else "waiting for machines"
    figures = {name: getattr(plan, name) for name in _MAP_FIELDS}
    entries = [_entry(f"{prefix}: allocator", fleet.allocator, summary, found.get("", []), figures)]
    entries += [
        _entry(
            f"{prefix}: machine {row.name}", row.name, row.state, found.get(row.name, []), vars(row)
        )
        for row in fleet.machines
    ]
    array = DiagnosticArray(status=entries)
    array.header.stamp = stamp
    return array


def _entry(
    name: str, hardware: str, summary: str, found: list[Finding], figures: Mapping[str, Any]
) -> DiagnosticStatus:
    values = {**figures, "findings": " ".join(finding.kind for finding in found)}
    return DiagnosticStatus(
        level=_LEVELS[max((finding.level for finding in found), default=0)],
        name=name,
        hardware_id=hardware,
        message="; ".join(finding.message for finding in found) or summary,
        values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
    )


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
