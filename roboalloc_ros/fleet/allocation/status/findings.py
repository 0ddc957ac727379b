"""What an operator should know about each machine."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from roboalloc_ros.fleet.allocation.members.membership import Member
from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import TaskStatus
from roboalloc_ros.fleet.wire.messages import (
    NO_SAMPLE,
    OPTED_OUT,
    UNABLE,
    UNMEASURED,
    UNTRIED,
    Profile,
)
from roboalloc_ros.fleet.wire.status import ERROR, WARNING, Finding, MachineStatus
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Routes, machine_of, served_by
from roboalloc_ros.model.rules.live_rules import STATE_ADVICE
from roboalloc_ros.model.units import format_bytes, format_seconds

Note = tuple[int, str, str]
"""A finding's level, kind and message."""

Cause = Callable[[TaskStatus, bool], str]
"""Names the part of a task's time that is off, given whether it is slower than predicted."""

# A prediction is off if the larger time exceeds the smaller by this factor, plus these seconds.
_OFF_FACTOR = 1.3
_OFF_SECONDS = 0.01
_RECENT_SECONDS = 30.0


def about_machine(
    row: MachineStatus,
    tasks: Sequence[TaskStatus],
    member: Member | None,
    epoch: int,
    now: float,
    cause: Cause = lambda task, is_slower: "",
) -> Iterator[Note]:
    """`tasks` are its own. `epoch` is the one that every machine has had time to follow."""
    if member is None:
        yield (
            ERROR,
            "missing",
            "it is in the problem file, but was never heard; run roboalloc doctor",
        )
    elif member.heartbeat.leaving:
        yield WARNING, "stopped", "it was stopped"
    elif row.state == status.LOST:
        yield ERROR, "silent", f"silent for {row.silent_seconds:.0f} s"
    else:
        yield from _about_service(row, member, epoch)
        yield from _about_times(row, tasks, now - member.missed_deadline, cause)
        yield from ((WARNING, each.kind, each.message) for each in member.findings)
        if member.profile:
            yield from _about_profile(member.profile)


def about_sharing(problem: Problem, name: str, routes: Routes) -> Iterator[Finding]:
    """For code that may keep state, of which the file says nothing."""
    for host, routed in served_by(routes, name).items():
        robots = [robot for robot in routed if name in problem.needed_by(robot)]
        if host != REQUESTER and len(robots) > 1:
            why = f"one copy of {name} sees the requests of {some_names(robots)}; {STATE_ADVICE}"
            yield Finding(WARNING, host, "shared_state", why)


def about_homes(states: StateReports, routes: Routes, epoch: int) -> Iterator[Finding]:
    """For each state that is not where map `epoch` puts it, though its robot follows that map."""
    for name, homes in states.homes.items():
        for robot, home in homes.items():
            host = machine_of(routes.get(robot, {}).get(name, home), robot)
            if host != home and states.epochs.get(robot) == epoch > 0:
                why = f"{name} runs on {home}, which has its state, and not on {host} as planned"
                yield Finding(WARNING, robot, "state_elsewhere", clip(why))


def _about_service(row: MachineStatus, member: Member, epoch: int) -> Iterator[Note]:
    if row.epoch < epoch and row.state == status.READY:
        yield WARNING, "behind", f"it follows map {row.epoch}, not {epoch}"
    if 0 < row.memory_limit_bytes < row.memory_used_bytes:
        used, limit = format_bytes(row.memory_used_bytes), format_bytes(row.memory_limit_bytes)
        yield ERROR, "over_memory", f"it uses {used} of its {limit}"
    if avoided := member.heartbeat.avoided:
        yield WARNING, "failing_over", f"it is working around {', '.join(avoided[:8])}"


def _about_times(
    row: MachineStatus, tasks: Sequence[TaskStatus], seconds_since_miss: float, cause: Cause
) -> Iterator[Note]:
    def whose(names: Sequence[str]) -> str:
        return f" of {some_names(names)}" if names and len(tasks) > 1 else ""

    # A stream is timed only until a message is fed, which leaves out the node's own work.
    for task in (each for each in tasks if not each.is_stream):
        times = task.response_seconds or 0.0, task.predicted_seconds or 0.0
        if min(times) and max(times) > _OFF_FACTOR * min(times) + _OFF_SECONDS:
            measured, predicted = map(format_seconds, times)
            why = f"requests{whose([task.task])} take {measured}, not the predicted {predicted}"
            part = cause(task, times[0] > times[1])
            yield WARNING, "prediction_off", f"{why}: {part}" if part else why
    if seconds_since_miss < _RECENT_SECONDS:
        late = whose([task.task for task in tasks if task.deadline_misses])
        yield (
            WARNING,
            "deadline_missed",
            f"it missed a deadline{late} ({row.deadline_misses} in all)",
        )


def _about_profile(profile: Profile) -> Iterator[Note]:
    for each in profile.algorithms:
        if each.state == UNABLE:
            yield WARNING, "unable", f"{each.algorithm} cannot run here: {each.why}"
        elif each.state == UNMEASURED and each.why not in (NO_SAMPLE, OPTED_OUT, UNTRIED):
            yield WARNING, "unmeasured", f"{each.algorithm} is not measured: {each.why}"
