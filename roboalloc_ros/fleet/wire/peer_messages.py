"""The headers of what machines send each other. Values travel beside a header, as blobs."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

from roboalloc_ros.fleet.wire.replies import TraceStep
from roboalloc_ros.fleet.wire.timeline import UNTIMED, LinkCrossing, Marks

CRITICAL_FIELDS = frozenset({"skipped", "twin", "tuned", "is_rehearsal", "variants"})
"""A machine ignores fields that it does not know. If it ignored these, it would do wrong work."""


@dataclass(frozen=True)
class Turn:
    """An earlier attempt that the robot's own copy of an algorithm must be given first."""

    algorithm: str
    attempt: str


@dataclass(frozen=True)
class Heir:
    """A worker that has taken over the state which began in the worker `origin`."""

    pid: int
    origin: int


@dataclass(frozen=True)
class Work:
    """Values for one attempt at a request. It carries the whole route, so hosts need no map."""

    attempt: str
    robot: str
    remaining_seconds: float
    algorithms: tuple[str, ...]  # in their starting order
    hosts: tuple[str, ...]  # the machine of each
    fed: tuple[str, ...]  # the algorithms that get an input from the robot
    inputs: tuple[str, ...] = ()  # the first blobs are the inputs of these
    outputs: tuple[str, ...] = ()  # the other blobs are the outputs of these
    trace: tuple[TraceStep, ...] = ()
    follows: tuple[Turn, ...] = ()
    instances: tuple[str, ...] = ()  # the processes that may run its unrepeatable algorithms
    is_repeat: bool = False  # it was sent before; what has come of it is sent again
    clock_seconds: float = 0.0  # the robot's simulated time
    request: str = ""  # the key that all attempts of a lossless request share
    oldest_request: str = ""  # of its task, that is not over
    heirs: tuple[Heir, ...] = ()  # among the workers of the trace
    is_replaceable: bool = False  # a newer frame of its robot may take its place in a queue
    turn_seconds: tuple[float, ...] = ()  # the robot's turn at each step of the trace
    skipped: tuple[str, ...] = ()  # in a trial: these only take their usual time, and give nothing
    versions: tuple[str, ...] = ()  # of each algorithm; no host may run another
    tuned: tuple[str, ...] = ()  # the tunable parameters of each, as JSON; empty if none has any
    returned: tuple[str, ...] = ()  # the algorithms whose outputs go to the robot
    is_rehearsal: bool = False  # of a new version: it must leave no mark on any robot's state
    marks: Marks = UNTIMED
    variants: tuple[str, ...] = ()  # of each algorithm; empty if none has any

    optional: ClassVar = frozenset(
        (
            "is_repeat",
            "clock_seconds",
            "request",
            "oldest_request",
            "heirs",
            "is_replaceable",
            "turn_seconds",
            "skipped",
            "tuned",
            "is_rehearsal",
            "variants",
        )
    )

    @property
    def critical_fields(self) -> tuple[str, ...]:
        critical = ("skipped", "tuned", "is_rehearsal", "variants")
        return tuple(each for each in critical if getattr(self, each))

    def having_crossed(self, crossing: LinkCrossing) -> Work:
        return dataclasses.replace(self, marks=self.marks.after(crossing))


@dataclass(frozen=True)
class LateOutput:
    """A result that a node published only after its attempt had gone on without one."""

    attempt: str
    algorithm: str


@dataclass(frozen=True)
class PartLabel:
    """What a Part of an input is. One that `is_kept` by the host comes as an empty blob.

    So does one that has a `twin`: it is the same as the part so many places before it.
    """

    algorithm: str
    topic: str
    token: str
    is_repeat: bool
    is_kept: bool
    twin: int = 0


@dataclass(frozen=True)
class PartedWork:
    """Work whose blobs are the parts of its inputs."""

    work: Work
    labels: tuple[PartLabel, ...]

    @property
    def critical_fields(self) -> tuple[str, ...]:
        has_twins = any(label.twin for label in self.labels)
        return self.work.critical_fields + (("twin",) if has_twins else ())

    def having_crossed(self, crossing: LinkCrossing) -> PartedWork:
        return PartedWork(self.work.having_crossed(crossing), self.labels)


@dataclass(frozen=True)
class PartWanted:
    """A host lacks a part that it was to keep. The answer is a PartGiven, with that blob."""

    topic: str
    token: str


@dataclass(frozen=True)
class PartGiven:
    """The answer to a PartWanted."""

    topic: str
    token: str


@dataclass(frozen=True)
class Failure:
    """A host tells the robot that it cannot finish its share of an attempt."""

    attempt: str
    code: str
    message: str
    algorithm: str = ""
    crashed: bool = False
    is_unfit: bool = False  # the algorithm fails there also on input that is known to be good


@dataclass(frozen=True)
class Farewell:
    """A host that shuts down tells a robot not to wait for this algorithm's copy."""

    algorithm: str


@dataclass(frozen=True)
class Cancel:
    """The robot tells a host to drop an attempt."""

    attempt: str


@dataclass(frozen=True)
class Ask:
    """How are these attempts doing? The answer is a Tell."""

    attempts: tuple[str, ...]
    instance: str = ""
    vouched: tuple[str, ...] = ()  # those whose unrepeatable algorithms this instance may run


@dataclass(frozen=True)
class AttemptProgress:
    """How far one host is with one attempt."""

    attempt: str
    active: bool  # a part of it is queued, running or being sent
    finished: tuple[str, ...]


@dataclass(frozen=True)
class Tell:
    """A host's answer to an Ask."""

    progress: tuple[AttemptProgress, ...]
    instance: str = ""
    uptime_seconds: float = 0.0


@dataclass(frozen=True)
class Probe:
    """Times a link. It is answered by an Echo with a blob of `echo_bytes`."""

    token: int
    echo_bytes: int
    claims_turn: bool = False
    # What the prober has measured, for the peer's window; 0: nothing yet.
    round_trip_seconds: float = 0.0
    echo_bandwidth: float = 0.0


@dataclass(frozen=True)
class Echo:
    """The answer to a Probe."""

    token: int
    refused: bool = False  # the turn was claimed, and is another machine's
    repair_seconds: float = 0.0  # that lost packets added to the probe's way
    clock: float | None = None  # of the machine that answers


@dataclass(frozen=True)
class Fetch:
    """Asks a peer for a sample. It is answered by Fetched, with the sample's values as blobs."""

    sample: str


@dataclass(frozen=True)
class Fetched:
    """The answer to a Fetch."""

    sample: str


@dataclass(frozen=True)
class StreamInput:
    """A robot's messages for its copy of a stream, numbered from `first`. There may be none."""

    algorithm: str
    session: str
    is_opening: bool = False  # it has not yet heard that the node is up
    received: int = 0  # of the node's messages
    first: int = 0
    sources: tuple[str, ...] = ()
    is_closing: bool = False  # no more will come, and it waits for the node's last messages
    version: str = ""  # as in Work, and likewise the next
    tuned: str = ""

    @property
    def critical_fields(self) -> tuple[str, ...]:
        return ("tuned",) if self.tuned else ()


@dataclass(frozen=True)
class StreamReply:
    """The node's messages, and how far its host is. With a `code`, the session is over."""

    algorithm: str
    session: str
    pid: int = 0  # of its worker, once the node is up
    received: int = 0
    fed: int = 0
    first: int = 0
    keys: tuple[str, ...] = ()
    latched: tuple[str, ...] = ()  # the keys that the node latches
    lost: int = 0  # of the node's messages, for want of room
    code: str = ""
    message: str = ""
    origin: int = 0  # the worker in which its state began


@dataclass(frozen=True)
class MoveState:
    """A robot tells the new host of a copy to fetch its state. The answer is a MoveOutcome."""

    move: str
    algorithm: str
    source: str
    serial: str = ""  # the robot's instance, and a number that rises with each move


@dataclass(frozen=True)
class StateWanted:
    """From the new host to the old, for as long as the move lasts. The answer is a StateGiven."""

    move: str
    algorithm: str
    robot: str
    is_lacking: bool
    serial: str = ""  # as in that robot's order


@dataclass(frozen=True)
class StateGiven:
    """Once it `is_ready`, the blobs are what `get_state` gave and the folder. Both may be empty."""

    move: str
    algorithm: str
    robot: str
    is_ready: bool = False
    fault: str = ""
    origin: int = 0  # the worker in which the state began


@dataclass(frozen=True)
class MoveOutcome:
    """With no `fault`, the new copy is ready. It `has_state` if the old one had any to give."""

    move: str
    algorithm: str
    has_state: bool = False
    fault: str = ""
    is_passing: bool = False  # the fault is a silence, so the move is worth another try


@dataclass(frozen=True)
class MoveEnded:
    """A robot tells the old host to let its copy go, or else to keep it and go on."""

    move: str
    algorithm: str
    has_moved: bool
    epoch: int = 0  # of the map that it moved for


@dataclass(frozen=True)
class CopyLeft:
    """The old host of the fleet's copy tells a robot that another has moved it to `host`."""

    algorithm: str
    host: str
    epoch: int


@dataclass(frozen=True)
class CopyReclaimed:
    """A robot's answer to a CopyLeft: the new host is gone, so the old must begin anew."""

    algorithm: str
