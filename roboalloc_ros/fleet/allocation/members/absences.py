"""What keeps each machine out of plans, in words."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.fleet.allocation.members.membership import Member, Membership
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.wire.messages import PENDING

_MOST_CAUSES = 5


def absences(membership: Membership, left_out: Mapping[str, str]) -> str:
    """Such as `pi1: it was stopped; fog: it is loading or measuring detect`. Empty if none."""
    causes = dict.fromkeys(membership.problem.machines, "it was never heard")
    causes |= {name: _cause(membership, member) for name, member in membership.members.items()}
    causes |= {**left_out, **{name: why for name, (_, why) in membership.barred().items()}}
    machines: dict[str, list[str]] = {}
    for name, cause in causes.items():
        if cause:
            machines.setdefault(cause, []).append(name)
    told = [f"{some_names(names)}: {cause}" for cause, names in machines.items()]
    return "; ".join(told[:_MOST_CAUSES])


def _cause(membership: Membership, member: Member) -> str:
    if member.heartbeat.leaving:
        return "it was stopped"
    if not membership.is_alive(member):
        return "it has fallen silent"
    if member.joined:
        return ""
    if member.profile is None:
        return "its heartbeats come, but not yet its profile"
    if pending := [each.algorithm for each in member.profile.algorithms if each.state == PENDING]:
        return f"it is loading or measuring {some_names(pending)}"
    if member.profile.machine in membership.trials.unfinished:
        return "it waits for a sample, or for other machines to measure first"
    return "it is measuring its links"
