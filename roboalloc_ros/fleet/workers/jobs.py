"""What a worker is asked to do, and what comes of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import FLEET_STATE, ROBOT_STATE, Algorithm

CHECK = "check"  # is the code there?
LOAD = "load"
RUN = "run"
WEIGH = "weigh"  # run, and measure memory
SAMPLE = "sample"  # make the sample inputs
CANCEL = "cancel"  # no job of its own: nobody waits for the one that is running

OUTGROWN = "outgrown"
"""A worker's code for a frame that is larger than it made room for. A new worker gets the job."""


SAMPLER = "its samples"
"""The owner of the copy that makes samples. In any other, its imports would hide load time."""


class Copy(NamedTuple):
    """An algorithm as it is loaded on a machine. One that holds state has an `owner`."""

    algorithm: str
    owner: str = ""


def copy_for(algorithm: Algorithm, robot: str) -> Copy:
    """The copy that serves a robot. Profiling uses the one with no owner."""
    owners: dict[str | None, str] = {ROBOT_STATE: robot, FLEET_STATE: "the fleet"}
    return Copy(algorithm.name, owners.get(algorithm.state, ""))


@dataclass(slots=True)
class Outcome:
    """How a job ended. `code` is one of a Reply's, and `blobs` holds what the job made."""

    code: str
    message: str = ""
    blobs: Sequence[Blob] = ()
    pid: int = 0
    queued_seconds: float = 0.0
    run_seconds: float = 0.0
    cold: bool = False  # the first run in its worker
    crashed: bool = False
    memory_bytes: float = 0.0
    resident_bytes: float = 0.0
    cpu_seconds: float = 0.0
    company: float = 0  # the most other jobs that ran beside it, by weight against its own
    is_class: bool = False
    silent: bool = False  # a hosted node published nothing for this frame
    idle_seconds: float = 0.0  # the part of the run that was spent on making sure of silence
    grace_seconds: float | None = None  # how long the next silence must last
    warning: str = ""
    frame_bytes: int = 0  # of a frame that has outgrown its worker
    load_seconds: float = 0.0
    code_files: Sequence[str] = ()
    fingerprint: str = ""  # of those files
    compared_files: Sequence[str] = ()
    version: str = ""  # of those files

    @property
    def worked_seconds(self) -> float:
        return max(self.run_seconds - self.idle_seconds, 0.0)


@dataclass(eq=False, slots=True)
class Job:
    """One action for a worker of `algorithm`. `done` is called with its outcome."""

    algorithm: str
    action: str
    arguments: Sequence[Blob]
    done: Callable[[Outcome], None]
    deadline: float = math.inf
    owner: str = ""
    robot: str = ""  # whose request it is for
    company: float = 0
    submitted: float = 0.0
    started: float | None = None
    cancelled: float | None = None
