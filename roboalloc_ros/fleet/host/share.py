"""A machine's share of one attempt, and what it sends on of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import is_returned
from roboalloc_ros.fleet.wire.peer_messages import Heir, Work
from roboalloc_ros.fleet.wire.replies import TraceStep
from roboalloc_ros.fleet.workers.jobs import Job
from roboalloc_ros.model.problem import Problem


@dataclass
class AttemptShare:
    """Its algorithms go from `waiting` to `running`, and then have their `outputs`."""

    work: Work
    route: dict[str, str]
    deadline: float
    asked: float  # when its robot last asked after it
    waiting: list[str]
    is_vouched_for: bool  # no former process of this machine can have had it
    inputs: dict[str, Blob] = field(default_factory=dict)
    outputs: dict[str, Blob] = field(default_factory=dict)
    running: dict[str, Job] = field(default_factory=dict)
    trace: dict[str, TraceStep] = field(default_factory=dict)
    heirs: set[Heir] = field(default_factory=set)
    turns: dict[str, float] = field(default_factory=dict)

    def take_in(self, work: Work, blobs: Sequence[Blob]) -> None:
        self.inputs.update(zip(work.inputs, blobs, strict=False))
        self.outputs.update(zip(work.outputs, blobs[len(work.inputs) :], strict=True))
        self.trace.update((step.algorithm, step) for step in work.trace)
        self.heirs.update(work.heirs)
        self.turns.update(turns_in(work))

    def takers_of(self, name: str, problem: Problem) -> dict[str, list[str]]:
        """The other machines that an output goes to, each with its algorithms that take it."""
        takers: dict[str, list[str]] = {}
        for later in self.route.keys() & problem.successors[name]:
            takers.setdefault(self.route[later], []).append(later)
        takers.pop(self.route[name], None)
        if is_returned(problem, self.work.robot, name, self.route):
            takers[self.work.robot] = []
        return takers

    def onward(self, name: str, now: float) -> Work:
        """What goes with that output."""
        return dataclasses.replace(
            self.work,
            remaining_seconds=max(self.deadline - now, 0.0),
            inputs=(),
            outputs=(name,),
            trace=tuple(self.trace.values()),
            heirs=tuple(self.heirs),
            turn_seconds=tuple(self.turns.get(each, 0.0) for each in self.trace),
        )


def turns_in(work: Work) -> dict[str, float]:
    """By algorithm. A host of an earlier release names none."""
    return dict(zip((step.algorithm for step in work.trace), work.turn_seconds, strict=False))


def check_work(work: Work, blobs: Sequence[Blob], problem: Problem) -> None:
    """Raise PayloadError unless the parcel makes sense for this problem."""
    routed = set(work.algorithms)
    if not {*routed, *work.outputs} <= problem.algorithms.keys() or not routed >= {*work.inputs}:
        raise PayloadError(f"work for {work.robot:.60} names an unknown algorithm")
    if len(work.hosts) != len(work.algorithms) or len(blobs) != len(work.inputs + work.outputs):
        raise PayloadError(f"work for {work.robot:.60} is incomplete")
