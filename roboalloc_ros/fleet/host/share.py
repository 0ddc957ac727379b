"""A machine's share of one attempt, and what it sends on of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import HeldRevisions, Identity
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import is_returned
from roboalloc_ros.fleet.wire.peer_messages import Heir, Work
from roboalloc_ros.fleet.wire.replies import TraceStep
from roboalloc_ros.fleet.wire.timeline import DECOMPRESS, QUEUE, RUN, UNTIMED, Marks
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.model.parts import Algorithm

_FROM_ROBOT = ""


@dataclass
class AttemptShare:
    """Its algorithms go from `waiting` to `running`, and then have their `outputs`."""

    me: Identity  # under the revision that has the work's versions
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
    marks: dict[str, Marks] = field(default_factory=dict)  # of each output, and of the inputs

    def take_in(self, work: Work, blobs: Sequence[Blob]) -> None:
        self.inputs.update(zip(work.inputs, blobs, strict=False))
        self.outputs.update(zip(work.outputs, blobs[len(work.inputs) :], strict=True))
        self.trace.update((step.algorithm, step) for step in work.trace)
        self.heirs.update(work.heirs)
        self.turns.update(turns_in(work))
        self.marks.update(dict.fromkeys(work.outputs if work.trace else [_FROM_ROBOT], work.marks))

    def runnable(self, name: str) -> Algorithm:
        asked = dict(zip(self.work.algorithms, self.work.variants, strict=False))
        return self.me.runnable_for(name, asked.get(name, ""), self.work.robot)

    def has_arguments(self, name: str) -> bool:
        has_input = name in self.inputs or name not in self.work.fed
        return has_input and all(x in self.outputs for x in self.me.problem.algorithms[name].after)

    def job_for(self, name: str, done: Callable[[Outcome], None]) -> Job:
        work, algorithm = self.work, self.runnable(name)
        given = [self.inputs[name]] if name in work.fed else []
        arguments = given + [self.outputs[each] for each in algorithm.after]
        owner = "" if work.is_rehearsal else jobs.copy_for(algorithm, work.robot).owner
        job = Job(algorithm.name, jobs.RUN, arguments, done, self.deadline, owner, work.robot)
        job.attempt, job.variant_of = work.attempt, algorithm.variant_of
        job.clock_seconds, job.is_replaceable = work.clock_seconds, work.is_replaceable
        job.version, job.is_rehearsal = self.me.versions[name], work.is_rehearsal
        job.is_last = work.is_rehearsal and algorithm.holds_state
        job.tuned = dict(zip(work.algorithms, work.tuned, strict=False)).get(name, "")
        return job

    def note_run(self, job: Job, outcome: Outcome, now: float) -> None:
        """Its marks go on from those of what it had to wait for longest."""
        name, here = job.family, self.me.name
        del self.running[name]
        self.outputs[name] = outcome.blobs[0]
        times, variant = (
            (outcome.queued_seconds, outcome.run_seconds),
            self.me.runnables[job.algorithm].variant,
        )
        self.trace[name] = TraceStep(name, here, outcome.pid, *times, variant)
        earlier = [*self.me.problem.algorithms[name].after]
        if name in self.work.fed or not self.trace.keys() & earlier:
            earlier.append(_FROM_ROBOT)
        known = (self.marks[each] for each in earlier if each in self.marks)
        latest = max(known, key=lambda each: each.last, default=UNTIMED)
        began, shown = now - outcome.run_seconds, f"{name} ({variant})" if variant else name
        marks = latest.then(QUEUE, shown, began - outcome.decode_seconds)
        marks = marks.then(DECOMPRESS, "", began) if outcome.decode_seconds else marks
        self.marks[name] = marks.then(RUN, shown, now)

    def takers_of(self, name: str) -> dict[str, list[str]]:
        """The other machines that an output goes to, each with its algorithms that take it."""
        problem, work = self.me.problem, self.work
        takers: dict[str, list[str]] = {}
        for later in self.route.keys() & problem.successors[name]:
            takers.setdefault(self.route[later], []).append(later)
        takers.pop(self.route[name], None)
        is_due = (
            name in work.returned
            if work.returned
            else is_returned(problem, work.robot, name, self.route)
        )
        if is_due:
            takers[work.robot] = []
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
            marks=self.marks[name],
        )


def turns_in(work: Work) -> dict[str, float]:
    """By algorithm. A host of an earlier release names none."""
    return dict(zip((step.algorithm for step in work.trace), work.turn_seconds, strict=False))


def check_work(work: Work, blobs: Sequence[Blob]) -> None:
    """Raise PayloadError unless the parcel is whole."""
    if not {*work.algorithms} >= {*work.inputs}:
        raise PayloadError(f"work for {work.robot:.60} names an unknown algorithm")
    is_routed = len(work.hosts) == len(work.algorithms) and len(work.versions) in (
        0,
        len(work.hosts),
    )
    if not is_routed or len(blobs) != len(work.inputs + work.outputs):
        raise PayloadError(f"work for {work.robot:.60} is incomplete")


def revision_for(work: Work, held: HeldRevisions, origin: str) -> Identity | None:
    """Work that names no versions is from a release with no reloads, and so of the `origin`."""
    if work.versions:
        return held.having(zip(work.algorithms, work.versions, strict=True))
    if held.me.digest != origin or held.me.builds:
        return None
    if not {*work.algorithms, *work.outputs} <= held.me.versions.keys():
        raise PayloadError(f"work for {work.robot:.60} names an unknown algorithm")
    return held.me
