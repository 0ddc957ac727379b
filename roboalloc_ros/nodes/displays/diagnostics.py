"""The fleet's status as /diagnostics."""

from __future__ import annotations

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.views.fleet_diagnostics import diagnostic_entries

_LEVELS = {
    0: DiagnosticStatus.OK,
    status.WARNING: DiagnosticStatus.WARN,
    status.ERROR: DiagnosticStatus.ERROR,
}


def diagnostics_of(
    fleet: FleetStatus, document: StatusDocument, namespace: str, stamp: Any
) -> DiagnosticArray:
    entries = [
        DiagnosticStatus(
            level=_LEVELS[entry.level],
            name=f"{namespace.strip('/')}: {entry.name}",
            hardware_id=entry.hardware,
            message=entry.message,
            values=[KeyValue(key=key, value=value) for key, value in entry.values.items()],
        )
        for entry in diagnostic_entries(fleet, document)
    ]
    array = DiagnosticArray(status=entries)
    array.header.stamp = stamp
    return array
