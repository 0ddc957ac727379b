"""What is wrong between machines, though each is well by itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.base.reception import UNREACHABLE
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.status import ERROR, WARNING, Finding
from roboalloc_ros.fleet.wire.validation import clip

_AT_ONCE_SECONDS = 1.0  # two heartbeats


def silent_together(membership: Membership) -> Iterator[Finding]:
    """Then the fault is more likely the allocator's than that of each."""
    heard = sorted(each.heard for each in membership.members.values() if not each.heartbeat.leaving)
    if len(heard) > 1 and heard[-1] - heard[-2] < _AT_ONCE_SECONDS and not membership.alive():
        why = "all machines fell silent at once; check the network of the allocator's computer"
        yield Finding(ERROR, "", UNREACHABLE, why)


def different_code(loads: Mapping[str, MachineLoad]) -> Iterator[Finding]:
    hosts: dict[str, dict[str, list[str]]] = {}
    for machine, load in loads.items():
        for each in load.algorithms:
            if each.code_version:
                hosts.setdefault(each.algorithm, {}).setdefault(each.code_version, []).append(
                    machine
                )
    for name, by_version in hosts.items():
        if len(by_version) > 1:
            groups = "; another on ".join(sorted(map(some_names, by_version.values())))
            why = f"the code or weights of {name} differ: one version is on {groups}"
            remedy = "Copy one version to all, and run roboalloc reload"
            yield Finding(WARNING, "", "different_code", clip(f"{why}. {remedy}"))


def shared_topics(loads: Mapping[str, MachineLoad]) -> Iterator[Finding]:
    """One finding for each robot that has a topic in common with another."""
    users: dict[tuple[str, str], set[str]] = {}
    for robot, load in loads.items():
        for topic in (*load.read_topics, *load.written_topics):
            users.setdefault((load.topic_space, topic), set()).add(robot)
    for robot, load in loads.items():
        topics = (*load.read_topics, *load.written_topics)
        if shared := {t for t in topics if len(users[load.topic_space, t]) > 1}:
            others = set.union(*(users[load.topic_space, t] for t in shared)) - {robot}
            why = f"it shares {some_names(shared)} with {some_names(others)}"
            remedy = "give each robot its own robot_namespace or robot_domain, and relative topics"
            message = f"{why}, so they read or drive each other; {remedy}"
            yield Finding(WARNING, robot, "shared_topic", clip(message))
