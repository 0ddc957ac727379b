"""How a request ends. The codes are those of srv/Run.srv."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.timeline import TracePart

OK = "ok"
BAD_REQUEST = "bad_request"
BUSY = "busy"
NO_PLAN = "no_plan"
RAISED = "raised"
WORKER_LOST = "worker_lost"
UNABLE = "unable"
UNCERTAIN = "uncertain"
TIMEOUT = "timeout"
STOPPED = "stopped"
FAILURES = (RAISED, WORKER_LOST)
"""Of a run. The fault may lie with its input, with its worker or with its host."""
OUTDATED = "outdated"
"""Only for a frame, which has given way to a newer one. No caller ever gets it."""
MOVED = "moved"
"""From a host whose copy has gone elsewhere with its state. The robot asks again, there."""


@dataclass(frozen=True)
class TraceStep:
    """One run of an algorithm: where, by which worker process, and how long it waited and ran."""

    algorithm: str
    machine: str
    pid: int
    queued_seconds: float
    run_seconds: float
    variant: str = ""  # that served, if it has any

    optional: ClassVar = frozenset({"variant"})


@dataclass(frozen=True)
class Reply:
    """The one answer to a request: its results, or the code and place of its error."""

    code: str
    message: str = ""
    algorithm: str = ""
    machine: str = ""
    results: Mapping[str, Blob] = field(default_factory=dict)
    trace: tuple[TraceStep, ...] = ()
    epoch: int = 0
    attempts: int = 0
    seconds: float = 0.0
    ready_seconds: Mapping[str, float] = field(default_factory=dict)  # until each result was back
    is_as_planned: bool = False  # its only attempt went as the map says
    turn_seconds: Mapping[str, float] = field(default_factory=dict)  # the robot's, by algorithm
    repair_seconds: float = 0.0  # that lost packets added to its input's way from the robot
    parts: Sequence[TracePart] = ()  # of `seconds`, along the critical path
    versions: Mapping[str, str] = field(default_factory=dict)  # of the robot's algorithms then
