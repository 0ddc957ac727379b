"""Faults to plant in the real code, to show that the checks can fail."""

from __future__ import annotations

from typing import Any

from roboalloc_ros.fleet.workers.jobs import Copy

_DISPATCH = "roboalloc_ros.fleet.dispatch"

FAULTS: dict[str, tuple[str, Any]] = {
    "retries what must not be repeated": (
        f"{_DISPATCH}.request_manager.RequestManager._unrepeatable",
        lambda *_: None,
    ),
    "one copy of the state for all robots": (
        "roboalloc_ros.fleet.workers.jobs.copy_for",
        lambda algorithm, robot: Copy(algorithm.name, "all" * bool(algorithm.holds_state)),
    ),
    "lets requests overtake": (
        f"{_DISPATCH}.request_runner.RequestRunner._awaits_turn",
        lambda *_: False,
    ),
    "has no deadline": (f"{_DISPATCH}.attempt_watch.AttemptWatch._inspect", lambda *_: None),
    "joins packets in the order of their arrival": (
        "roboalloc_ros.fleet.link.inbox._IncomingParcel.add",
        lambda parcel, offset, data: _append(parcel, data),
    ),
    "never uses a failed host again": (
        f"{_DISPATCH}.host_monitor.HostMonitor._tend",
        lambda _: None,
    ),
}
"""What each replaces, and by what."""


def _append(parcel: Any, data: bytes) -> None:
    parcel.pieces.append(data)
    parcel.size += len(data)
