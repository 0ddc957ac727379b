"""What a worker is asked to do, and what comes of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import FLEET_STATE, ROBOT_STATE, Algorithm

CHECK = "check"  # is the code there?
LOAD = "load"
RUN = "run"
WEIGH = "weigh"  # run, and measure memory
SAMPLE = "sample"  # make the sample inputs
SAVE = "save"  # give its state, if it can
RESTORE = "restore"  # take that state
TRY_TUNING = "try tuning"  # would it take these parameters?
LISTEN = "listen"  # begin a stream's session

# These are no jobs, and get no answer.
CANCEL = "cancel"  # nobody waits for the job that is running
CLOCK = "clock"  # the robot's simulated time, for the next run
TUNE = "tune"  # the tunable parameters, as JSON, from the next run or message on
TAP = "tap"  # the topics of its node to pass on, and whose work comes next
FEED = "feed"  # messages for a stream, after a list of their sources

OUTGROWN = "outgrown"
"""A worker's code for a frame that is larger than it made room for. A new worker gets the job."""


SAMPLER = "its samples"
"""The owner of the copy that makes samples. In any other, its imports would hide load time."""


TRIAL_FOLDER = "profiling.copy"
"""The state folder of the copy with no owner, emptied at each start. No robot's has this name."""


class JobHeader(NamedTuple):
    """What goes to a worker with a job's blobs. A bare action stands for one with no more to say.

    `pieces` has for each argument the plain size of each of its blobs, or 0 if that is plain, and
    whether it has JPEG. It is empty if each argument is one plain blob.
    """

    action: str
    pieces: Sequence[Sequence[tuple[int, bool]]] = ()
    has_more: bool = False  # another job of its batch follows at once
    joins: bool = False  # it may share a batch with the others that say so
    repeats: int = 1


class Copy(NamedTuple):
    """An algorithm as it is loaded on a machine. One that holds state has an `owner`.

    With no `version`, it is the one that has that owner's state, or else the one in force.
    """

    algorithm: str
    owner: str = ""
    version: str = ""


def copy_for(algorithm: Algorithm, robot: str, version: str = "") -> Copy:
    """The copy that serves a robot. Profiling uses the one with no owner."""
    owners: dict[str | None, str] = {ROBOT_STATE: robot, FLEET_STATE: "the fleet"}
    return Copy(algorithm.name, owners.get(algorithm.state, ""), version)


class StreamUsage(NamedTuple):
    """What a stream has taken and given in some `seconds`."""

    messages: int
    seconds: float
    cpu_seconds: float
    input_bytes: int
    output_bytes: int

    @property
    def busy_seconds(self) -> float:
        return min(self.cpu_seconds, self.seconds)

    def for_each_message(self) -> tuple[float, float, int, int]:
        """As of a run: its runtime, processor time, input and output. Each has an equal share."""
        count = max(self.messages, 1)
        sizes = round(self.input_bytes / count), round(self.output_bytes / count)
        return self.busy_seconds / count, self.cpu_seconds / count, *sizes


class StreamNews(NamedTuple):
    """What a stream's worker says unasked. With a blob, that is a message of the result `key`."""

    session: str
    fed: int
    key: str = ""
    is_latched: bool = False
    warning: str = ""
    usage: Sequence[Any] | None = None  # the fields of a StreamUsage
    fault: str = ""  # why the worker must be replaced
    frame_bytes: int = 0  # of a message that has outgrown it


class Tapped(NamedTuple):
    """A message of a node's own topic comes with it, serialised; unless there is a `fault`."""

    topic: str
    robot: str = ""
    type: str = ""
    is_latched: bool = False
    fault: str = ""


class LateBlob(NamedTuple):
    """A node's result for an earlier attempt."""

    robot: str
    attempt: str
    blob: Blob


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
    sources: Mapping[str, str] = field(default_factory=dict)  # as in Experience
    usage: Sequence[Any] | None = None  # of a stream: the fields of a StreamUsage
    published: int = 0  # by a stream, during a stretch
    gives_state: bool = False  # it has get_state and set_state
    late_runs: Sequence[int] = ()  # how many runs ago each blob after the first was due
    late: Sequence[LateBlob] = ()
    decode_seconds: float = 0.0  # before the run, for which it waited until its input was restored
    batch: int = 1  # the jobs of its run; the seconds are those of them all
    place: int = 0  # among those
    is_shared_fault: bool = False  # its batch failed as a whole, perhaps for another job's sake
    gpu_wait_seconds: float = 0.0  # of the run, that other workers had its GPU

    @property
    def worked_seconds(self) -> float:
        return max(self.run_seconds - self.idle_seconds - self.gpu_wait_seconds, 0.0)


@dataclass(eq=False, slots=True)
class Job:
    """One action for a worker of `algorithm`. `done` is called with its outcome.

    After LISTEN, `hear` gets the worker's news, and `done` is called again when the worker is lost.
    """

    algorithm: str
    action: str
    arguments: Sequence[Blob]
    done: Callable[[Outcome], None]
    deadline: float = math.inf
    owner: str = ""
    robot: str = ""  # whose request it is for
    attempt: str = ""
    is_replaceable: bool = False
    is_last: bool = False  # of its worker, which must not remember it
    is_hasty: bool = False  # as a first run, it gets no longer for those that were given up
    clock_seconds: float = 0.0
    hear: Callable[[StreamNews, Sequence[Blob]], None] | None = None
    company: float = 0
    submitted: float = 0.0
    started: float | None = None
    cancelled: float | None = None
    version: str = ""  # as in Copy
    tuned: str = ""  # the tunable parameters that it must run with, as JSON
    is_rehearsal: bool = False  # it may run beside a copy with state
    variant_of: str = ""  # as in its Algorithm
    repeats: int = 1  # to time a batch: so many of it make one, and only the first is answered
    most_in_batch: float = math.inf  # it is less after a batch with it has failed

    @property
    def family(self) -> str:
        return self.variant_of or self.algorithm

    @property
    def copy(self) -> Copy:
        return Copy(self.algorithm, self.owner, self.version)
