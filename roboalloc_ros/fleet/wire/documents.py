"""What the released messages cannot carry: one document down, one up, and one for operators.

A message type can never gain a field, so these are JSON in a msg/Document. Every field but a
record's names has a default: an older sender may lack it. None stands for "not measured".
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.journal import JournalExcerpt
from roboalloc_ros.fleet.wire.timeline import TracePart
from roboalloc_ros.fleet.wire.validation import LongText, Signed

VERSION = 1
WELL_SERVED = 0.9
"""Of a task's demand. Both rates are counted over a few seconds, and differ by some percent."""

Content = TypeVar("Content")


@dataclass(frozen=True)
class Document:
    """The envelope. The fields are as in msg/Document.msg."""

    version: int
    sender: str
    epoch: int
    content: LongText


@dataclass(frozen=True)
class RouteStep:
    """The machine on which an algorithm runs for one robot."""

    algorithm: str
    machine: str


@dataclass(frozen=True)
class RouteShare:
    """One of several routes of a task, and the part of its frames that goes that way."""

    route: tuple[RouteStep, ...]
    share: float


@dataclass(frozen=True)
class VariantUse:
    """The variant that one robot has of an algorithm."""

    algorithm: str
    variant: str


def steps_of(route: Iterable[RouteStep], shares: Iterable[RouteShare]) -> tuple[RouteStep, ...]:
    """Those of all of a task's routes."""
    return tuple(dict.fromkeys((*(step for each in shares for step in each.route), *route)))


@dataclass(frozen=True)
class TaskForecast:
    """What a map promises one task of one robot.

    If its frames are dealt, `shares` has every route. The first is the largest, and the map's own.
    Their hosts are named as in the map: a machine, or `requester` for the robot's own copy.
    """

    task: str
    robot: str
    rate: float = 0.0
    response_seconds: float | None = None
    staleness_seconds: float | None = None
    p95_seconds: float | None = None
    shares: tuple[RouteShare, ...] = ()
    variants: tuple[VariantUse, ...] = ()


@dataclass(frozen=True)
class MapDocument:
    """Goes down from the allocator to all machines, with a map."""

    digest: str = ""
    tasks: tuple[TaskForecast, ...] = ()


def variants_of(document: MapDocument | StatusDocument) -> dict[str, dict[str, str]]:
    """By robot and algorithm."""
    found: dict[str, dict[str, str]] = {}
    for task in document.tasks:
        for each in task.variants:
            found.setdefault(task.robot, {})[each.algorithm] = each.variant
    return found


@dataclass(frozen=True)
class TaskLoad:
    """One task, as its robot measures it. Rates are a second; counts are since the robot started.

    `age_seconds` is from an input's arrival to its result, and `response_seconds` from the start
    of its request, under the map in force. `route` is that of the latest result, and `slowest` the
    algorithm that took most of its time. `lost_messages` are those of `deliver: all` that did not
    reach the code. `staleness_seconds` is the age of the input behind its newest result, averaged
    over the last seconds, and `p95_seconds` the 95th percentile of its response time. `shares` has
    the routes that its latest results took, if there were several. `parts` add up to `age_seconds`.
    `variants` are those that made its latest result. The other fields are as in MachineLoad
    and Heartbeat.
    """

    task: str
    demand_rate: float = 0.0
    served_rate: float = 0.0
    in_flight: int = 1
    unpaced: bool = False
    overlaps: bool = False
    age_seconds: float | None = None
    response_seconds: float | None = None
    route: tuple[RouteStep, ...] = ()
    slowest: str = ""
    answered: int = 0
    failed: int = 0
    deadline_misses: int = 0
    dropped_frames: int = 0
    expired: int = 0
    lost_messages: int = 0
    staleness_seconds: float | None = None
    p95_seconds: float | None = None
    shares: tuple[RouteShare, ...] = ()
    parts: tuple[TracePart, ...] = ()
    variants: tuple[VariantUse, ...] = ()


@dataclass(frozen=True)
class StateHome:
    """The machine whose copy of an algorithm has a robot's state. It need not be the map's."""

    algorithm: str
    machine: str


@dataclass(frozen=True)
class StateCost:
    """What a machine knows of moving an algorithm's state: whether it can, and how large it is.

    `pause_seconds` is what a move takes beside the transfer: saving, stopping and starting.
    """

    algorithm: str
    is_movable: bool = False
    size: float = 0.0
    pause_seconds: float = 0.0


@dataclass(frozen=True)
class GpuStatus:
    """One device. The fleet may have `memory_bytes` of it, and its `workers` have `used_bytes`."""

    model: str = ""
    memory_bytes: float = 0.0
    used_bytes: float = 0.0
    workers: int = 0


@dataclass(frozen=True)
class AcceleratorCost:
    """What a further request adds to an algorithm's batch, and what a worker holds on its GPU."""

    algorithm: str
    marginal_seconds: float | None = None
    gpu_bytes: float = 0.0


@dataclass(frozen=True)
class CodeOnDisk:
    """The `checksum` of an algorithm's files, and whether any has changed since it was loaded."""

    algorithm: str
    checksum: str = ""
    is_edited: bool = False


@dataclass(frozen=True)
class Compliance:
    """How far a machine is with the directive `serial`.

    It runs a revision of this `origin`, and has no copy of the `lacking` algorithms that is of the
    version in force. It has done `step` of `change`, or else failed at it with the `fault`. `notes`
    are for the operator. It has tried the `proposal`, with a `refusal` if a copy did not take it.
    """

    serial: int = 0
    origin: str = ""
    lacking: tuple[str, ...] = ()
    change: int = 0
    step: str = ""
    fault: str = ""
    notes: tuple[str, ...] = ()
    codes: tuple[CodeOnDisk, ...] = ()
    proposal: str = ""
    refusal: str = ""


@dataclass(frozen=True)
class MachineDocument:
    """Goes up from a machine to the allocator.

    `overhead_seconds` is its executor's processor time for each request that it has a part in.
    """

    instance: str = ""
    tasks: tuple[TaskLoad, ...] = ()
    homes: tuple[StateHome, ...] = ()
    states: tuple[StateCost, ...] = ()
    overhead_seconds: float | None = None
    compliance: Compliance | None = None
    journal: JournalExcerpt | None = None
    gpus: tuple[GpuStatus, ...] = ()
    accelerated: tuple[AcceleratorCost, ...] = ()


@dataclass(frozen=True)
class TaskStatus:
    """One task of one robot, as operators see it. Rates are results a second.

    It gets `served_rate` of the `demand_rate` that it asks for, which has no end if it is
    `unpaced`. `route` is where it runs: as its latest result came, or else as the map says.
    `bottleneck` is the algorithm that holds it back, if it gets clearly less than it asks for.
    Predictions are of the map on the latest figures; there are none while a runtime on its route
    is guessed. `shares` has its routes, if its frames are dealt. `variants` go with its `route`.
    """

    task: str
    robot: str
    priority: Signed = 0
    demand_rate: float = 0.0
    served_rate: float = 0.0
    predicted_rate: float | None = None
    unpaced: bool = False
    in_flight: int = 1
    age_seconds: float | None = None
    response_seconds: float | None = None
    predicted_seconds: float | None = None
    deadline_seconds: float | None = None
    route: tuple[RouteStep, ...] = ()
    bottleneck: str = ""
    answered: int = 0
    failed: int = 0
    deadline_misses: int = 0
    dropped_frames: int = 0
    expired: int = 0
    lost_messages: int = 0
    is_stream: bool = False
    staleness_seconds: float | None = None
    predicted_staleness_seconds: float | None = None
    p95_seconds: float | None = None
    predicted_p95_seconds: float | None = None
    shares: tuple[RouteShare, ...] = ()
    variants: tuple[VariantUse, ...] = ()


@dataclass(frozen=True)
class HostStatus:
    """One host of one algorithm or `variant`. It has this mean `share` of its `robots`' frames.

    `source` says whether the latest runtime there is measured, declared or guessed. A guess is
    not given.
    """

    algorithm: str
    host: str
    robots: tuple[str, ...] = ()
    share: float = 1.0
    source: str = "guessed"
    runtime_seconds: float | None = None
    spread_seconds: float | None = None
    variant: str = ""
    marginal_seconds: float | None = None


@dataclass(frozen=True)
class MachineGpus:
    """The devices of a machine that has any."""

    machine: str
    gpus: tuple[GpuStatus, ...] = ()


@dataclass(frozen=True)
class TunableParameter:
    """With its `value` for the fleet, as JSON."""

    algorithm: str
    name: str
    value: str = ""


@dataclass(frozen=True)
class StatusDocument:
    """Goes with each FleetStatus. It has a topic of its own, so that no robot has to take it.

    `tasks` has those of every live robot: the highest priority first, and then by name.
    `time_seconds` is the map's T on the latest figures, of which `guesses` names the guessed ones.
    `revision` is the number of the one in force, and the `canary` robots run a newer one.
    """

    tasks: tuple[TaskStatus, ...] = ()
    hosts: tuple[HostStatus, ...] = ()
    time_seconds: float | None = None
    guesses: tuple[str, ...] = ()
    protocol: int = 0
    revision: int = 0
    canary: tuple[str, ...] = ()
    drained: tuple[str, ...] = ()
    tunable: tuple[TunableParameter, ...] = ()
    gpus: tuple[MachineGpus, ...] = ()


def sealed(content: object, epoch: int, sender: str = "") -> Document:
    return Document(
        VERSION, sender, epoch, json.dumps(content, default=vars, separators=(",", ":"))
    )


def opened(kind: type[Content], document: Document) -> Content:
    """Raises PayloadError unless the content is well formed."""
    if document.version > VERSION:
        raise PayloadError(f"{document.sender or 'the allocator':.60} runs a newer roboalloc")
    try:
        content = json.loads(document.content)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise PayloadError(f"a {kind.__name__} is no JSON object")
    return validation.build(kind, content, is_tolerant=True)


def opening(
    kind: type[Content], handler: Callable[[Document, Content], Any]
) -> Callable[[Document], Any]:
    """A topic's handler that passes on the content too."""
    return lambda document: handler(document, opened(kind, document))
