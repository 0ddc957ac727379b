"""Faults to plant in the real code, to show that the checks can fail."""

from __future__ import annotations

from typing import Any

from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.model.parts import Algorithm

_FLEET = "roboalloc_ros.fleet"
_RECEIVE = Robot.receive
_REQUEST = f"{_FLEET}.robot.requests.request.Request"


def _one_for_all(algorithm: Algorithm, robot: str) -> Copy:
    return Copy(algorithm.name, "all" * algorithm.holds_state)


def _append(parcel: Any, offset: int, data: bytes) -> None:
    parcel.pieces.append(data)
    parcel.size += len(data)


def _only_with_scans(robot: Robot, topic: str, read: Any) -> None:
    tasks = robot.tasks.values()
    if topic == "scan" or not any(
        x.inputs.has_stopped("scan") for x in tasks if "scan" in x.inputs.sources
    ):
        _RECEIVE(robot, topic, read)


FAULTS: dict[str, dict[str, Any]] = {
    "retries what must not be repeated": {f"{_REQUEST}._unrepeatable": lambda *_: None},
    "one copy of the state for all robots": {f"{_FLEET}.workers.jobs.copy_for": _one_for_all},
    "lets requests overtake": {
        f"{_FLEET}.host.runner.RequestRunner._awaits_turn": lambda *_: False,
        f"{_FLEET}.host.stragglers.Stragglers.admits": lambda *_: True,
    },
    "has no deadline": {f"{_REQUEST}._inspect": lambda *_: ()},
    "joins packets as they arrive": {f"{_FLEET}.link.inbox._IncomingParcel.add": _append},
    "never uses a failed host again": {f"{_FLEET}.health.peers.PeerHealth._tend": lambda _: None},
    "publishes what has expired": {f"{_FLEET}.robot.task.LiveTask._has_expired": lambda *_: False},
    "all tasks wait for every sensor": {f"{_FLEET}.robot.robot.Robot.receive": _only_with_scans},
}
"""What each replaces, and by what."""
