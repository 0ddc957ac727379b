"""What a worker is asked to do, and what comes of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roboalloc_ros.fleet.wire.framing import Blob

CHECK = "check"  # is the code there?
LOAD = "load"
RUN = "run"
WEIGH = "weigh"  # run, and measure memory
SAMPLE = "sample"  # make the sample inputs


class Copy(NamedTuple):
    """An algorithm as it is loaded on a machine. With `state: robot`, `owner` is its robot."""

    algorithm: str
    owner: str = ""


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
    company: int = 0  # the most other jobs that ran beside it
    is_class: bool = False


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
    company: int = 0
    submitted: float = 0.0
    started: float | None = None
