"""What /diagnostics says: an entry for the allocator, each robot's task, and each machine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from roboalloc_ros.fleet.wire.documents import RouteStep, StatusDocument, TaskStatus
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus
from roboalloc_ros.views.fleet_tasks import TaskLine, task_findings

_MAP_FIELDS = ("epoch", "objective", "status", "time_seconds", "memory_bytes", "reason")
_TASK_FIELDS = (
    "served_rate",
    "demand_rate",
    "unpaced",
    "age_seconds",
    "staleness_seconds",
    "predicted_staleness_seconds",
    "response_seconds",
    "p95_seconds",
    "bottleneck",
    "failed",
    "expired",
)
"""Fewer than the status has: they are sent each second, for every task of every robot."""


@dataclass(frozen=True)
class DiagnosticEntry:
    """The fields of a diagnostic_msgs/DiagnosticStatus. `level` is a finding's, or 0."""

    name: str
    hardware: str
    level: int
    message: str
    values: Mapping[str, str]


def diagnostic_entries(fleet: FleetStatus, document: StatusDocument) -> list[DiagnosticEntry]:
    """A task's trouble is its robot's too, for those who watch only the machines."""
    found: dict[str, list[Finding]] = {}
    for finding in (*task_findings(document.tasks), *fleet.findings):
        found.setdefault(finding.machine, []).append(finding)
    plan = fleet.map
    summary = f"map {plan.epoch} is in force" if plan.epoch else "waiting for machines"
    figures = {name: getattr(plan, name) for name in _MAP_FIELDS}
    if document.hosts:
        figures["time_seconds"] = document.time_seconds
    figures["guesses"] = "; ".join(document.guesses)
    return [
        _entry("allocator", fleet.allocator, summary, found.get("", []), figures),
        *map(_task_entry, document.tasks),
        *(
            _entry(f"machine {row.name}", row.name, row.state, found.get(row.name, []), vars(row))
            for row in fleet.machines
        ),
    ]


def _task_entry(task: TaskStatus) -> DiagnosticEntry:
    figures = {name: getattr(task, name) for name in _TASK_FIELDS}
    if task.lost_messages:
        figures["lost_messages"] = task.lost_messages
    figures["route"] = _route_text(task.route)
    if task.shares:
        figures["shares"] = "; ".join(f"{x.share:.2f} {_route_text(x.route)}" for x in task.shares)
    name, summary = f"task {task.task} of {task.robot}", TaskLine((task,)).sentence()
    return _entry(name, task.robot, summary, task_findings([task]), figures)


def _route_text(route: Sequence[RouteStep]) -> str:
    return " ".join(f"{step.algorithm}={step.machine}" for step in route)


def _entry(
    name: str, hardware: str, summary: str, found: Sequence[Finding], figures: Mapping[str, object]
) -> DiagnosticEntry:
    values = {**figures, "findings": " ".join(finding.kind for finding in found)}
    return DiagnosticEntry(
        name,
        hardware,
        max((finding.level for finding in found), default=0),
        "; ".join(finding.message for finding in found) or summary,
        {key: _text(value) for key, value in values.items()},
    )


def _text(value: object) -> str:
    """What is not measured is empty."""
    if value is None:
        return ""
    return f"{value:.6g}" if isinstance(value, float) else str(value)
