"""Faults to plant in the real code, to show that the checks can fail."""

from __future__ import annotations

from typing import Any

from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.model.parts import Algorithm

_FLEET = "roboalloc_ros.fleet"
_DISPATCH = f"{_FLEET}.dispatch"
_MANAGER = f"{_DISPATCH}.request_manager.RequestManager"


def _one_for_all(algorithm: Algorithm, robot: str) -> Copy:
    return Copy(algorithm.name, "all" * algorithm.holds_state)


def _append(parcel: Any, offset: int, data: bytes) -> None:
    parcel.pieces.append(data)
    parcel.size += len(data)


FAULTS: dict[str, dict[str, Any]] = {
    "retries what must not be repeated": {f"{_MANAGER}._unrepeatable": lambda *_: None},
    "one copy of the state for all robots": {f"{_FLEET}.workers.jobs.copy_for": _one_for_all},
    "lets requests overtake": {
        f"{_DISPATCH}.request_runner.RequestRunner._awaits_turn": lambda *_: False,
        f"{_DISPATCH}.stragglers.Stragglers.admits": lambda *_: True,
    },
    "has no deadline": {f"{_DISPATCH}.attempt_watch.AttemptWatch._inspect": lambda *_: None},
    "joins packets as they arrive": {f"{_FLEET}.link.inbox._IncomingParcel.add": _append},
    "never uses a failed host again": {
        f"{_DISPATCH}.host_monitor.HostMonitor._tend": lambda _: None
    },
}
"""What each replaces, and by what."""
