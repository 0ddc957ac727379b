"""One request of this robot, its attempts, and the checks of its inputs and parcels."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from roboalloc_ros.errors import PayloadError, suggest
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.dispatch.routing import Route, Router
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD, Blob
from roboalloc_ros.fleet.wire.peer_messages import AttemptProgress, Work
from roboalloc_ros.fleet.wire.replies import Reply, TraceStep


@dataclass
class Attempt:
    """One try at a request, along one route, and what has come back of it so far."""

    key: str
    route: Route
    started: float
    active: float  # when it last showed life
    finished: set[str] = field(default_factory=set)
    results: dict[str, Blob] = field(default_factory=dict)
    trace: dict[str, TraceStep] = field(default_factory=dict)
    has_met_silence: bool = False  # its host was away, so that a loss of the work is not its fault
    is_charged: bool = False  # a second attempt that was paid for from the budget

    def note(self, progress: AttemptProgress, now: float) -> None:
        if progress.active or not self.finished.issuperset(progress.finished):
            self.active = now
            self.finished.update(progress.finished)

    def unfinished(self) -> list[str]:
        return [name for name in self.route if name not in self.finished]


@dataclass(eq=False)
class Request:
    """A request that has no answer yet."""

    inputs: Mapping[str, Blob]
    reply: Callable[[Reply], None]
    router: Router  # of the map that it started under
    started: float
    deadline: float
    number: int
    is_outdated: Callable[[], bool]  # a newer frame can take its place
    under_way: dict[str, Attempt] = field(default_factory=dict)  # two, if it is overdue
    attempts: int = 0
    crashes: int = 0
    is_sent_twice: bool = False
    shunned: set[str] = field(default_factory=set)  # hosts that cannot serve it


def input_fault(inputs: Mapping[str, Blob], me: Identity) -> str:
    """What is wrong with the inputs of a request, if anything."""
    if not me.machine.is_robot:
        return f"{me.name} is no robot; send requests to a robot's executor"
    algorithms = me.problem.algorithms
    for name in inputs:
        if name not in algorithms:
            return (
                f"there is no algorithm '{name:.60}' to take an input; {suggest(name, algorithms)}"
            )
    for name in me.problem.needed_by(me.name) - inputs.keys():
        if algorithms[name].declares_input:
            return f"{name} takes an input, and the request has none for it"
    size = sum(map(len, inputs.values()))
    if size > MAX_PAYLOAD:
        return f"inputs of {size} bytes are over the limit of {MAX_PAYLOAD}"
    return ""


def check_work(work: Work, blobs: Sequence[Blob], me: Identity) -> None:
    """Raise PayloadError unless the parcel makes sense for this problem."""
    routed = set(work.algorithms)
    if not routed <= me.problem.algorithms.keys() or not routed >= {*work.inputs, *work.outputs}:
        raise PayloadError(f"work for {work.robot:.60} names an unknown algorithm")
    if len(work.hosts) != len(work.algorithms) or len(blobs) != len(work.inputs + work.outputs):
        raise PayloadError(f"work for {work.robot:.60} is incomplete")
