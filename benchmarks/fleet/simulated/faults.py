"""Faults to plant in the real code, to show that the checks can fail."""

from __future__ import annotations

from typing import Any

from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.model.parts import Algorithm

_FLEET = "roboalloc_ros.fleet"
_RECEIVE = Robot.receive
_REQUEST = f"{_FLEET}.robot.requests.request.Request"
_ROBOT, _POOL = f"{_FLEET}.robot", f"{_FLEET}.host.pool.WorkerPool"
_CHOICE = f"{_ROBOT}.requests.route_choice.RouteChoice"
_WATCH = f"{_ROBOT}.requests.state_watch.StateWatch"


def _one_for_all(algorithm: Algorithm, robot: str, version: str = "") -> Copy:
    return Copy(algorithm.name, "all" * algorithm.holds_state, version)


def _append(parcel: Any, offset: int, data: bytes) -> None:
    parcel.pieces.append(data)
    parcel.size += len(data)


def _at_once(task: Any, number: int, frame: Any, reply: Any) -> None:
    if not reply.results:
        task.inputs.losses.add_all(frame.counted, reply.message)
    LiveTask._conclude(task, number, frame, reply)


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
    "stays on a route that answers": {f"{_CHOICE}.review": lambda *_: None},
    "never tries a route again": {f"{_CHOICE}.trials_to_return": lambda _: ()},
    "runs everything in a trial": {f"{_CHOICE}.skipped": lambda *_: ()},
    "keeps a poisoned worker": {f"{_FLEET}.profiling.fitness.Fitness.hear": lambda *_: None},
    "publishes what has expired": {f"{_FLEET}.robot.task.LiveTask._has_expired": lambda *_: False},
    "all tasks wait for every sensor": {f"{_FLEET}.robot.robot.Robot.receive": _only_with_scans},
    "runs a lossless request anew": {
        f"{_FLEET}.host.kept_runs.KeptRuns.submit": lambda kept, _, job: kept._pool.submit(job)
    },
    "publishes results as they come": {f"{_ROBOT}.lossless_task.LosslessTask._conclude": _at_once},
    "counts no lost message": {f"{_ROBOT}.topics.losses.Losses.add": lambda *_: None},
    "tells of no lost state": {f"{_WATCH}._compare": lambda *_: None},
    "calls a moved state lost": {f"{_WATCH}.note_carried": lambda *_: None},
    "gives a new copy nothing latched": {
        f"{_ROBOT}.streams.stream_inputs.StreamInputs.latched": []
    },
    "profiles beside a serving copy": {
        f"{_POOL}.serving": lambda *_: [],
        f"{_POOL}._may_start": lambda *_: True,
    },
    "never moves a state": {f"{_ROBOT}.state.homes.Homes._begin_moves": lambda _: None},
    "runs whichever version it has": {
        f"{_FLEET}.host.runner.revision_for": lambda work, held, origin: held.me
    },
    "keeps every output": {f"{_FLEET}.host.kept_runs.KeptRuns.expire": lambda _: None},
}
"""What each replaces, and by what."""
