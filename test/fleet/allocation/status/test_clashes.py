"""Hosts with different code, and robots with a topic in common, are named."""

import pytest
from made_up_profiles import FILE

from roboalloc_ros import loads as problem_of
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.status.clashes import (
    different_code,
    shared_topics,
    silent_together,
)
from roboalloc_ros.fleet.wire.load import AlgorithmLoad, MachineLoad
from roboalloc_ros.fleet.wire.messages import Heartbeat


def running(**versions):
    algorithms = {name: (AlgorithmLoad("see", code_version=x),) for name, x in versions.items()}
    return {name: MachineLoad(name, name, algorithms=each) for name, each in algorithms.items()}


def robot(space, read, written):
    return MachineLoad("", "", topic_space=space, read_topics=(read,), written_topics=(written,))


def test_hosts_are_grouped_by_their_code_and_one_that_never_loaded_it_is_left_out():
    assert list(different_code(running(fog="a", pi1="a", pi2=""))) == []
    (found,) = different_code(running(fog="a", pi1="b", pi2="", cloud="a"))
    assert "of see differ: one version is on cloud, fog; another on pi1." in found.message


def test_robots_clash_only_where_they_can_hear_each_other():
    loads = {
        "a": robot("domain 0", "/a/image", "/cmd_vel"),
        "b": robot("domain 0", "/b/image", "/cmd_vel"),
        "c": robot("domain 0", "/c/image", "/c/cmd_vel"),
        "d": robot("domain 7", "/a/image", "/cmd_vel"),
    }
    told = {each.machine: each.message.partition(",")[0] for each in shared_topics(loads)}
    assert told == {"a": "it shares /cmd_vel with b", "b": "it shares /cmd_vel with a"}


@pytest.mark.parametrize(
    ("last_heard", "is_blamed"), [((0, 0.4), True), ((0, 5), False), ((0,), False), ((9, 9), False)]
)
def test_the_allocator_is_suspected_when_all_machines_fall_silent_at_once(last_heard, is_blamed):
    now = 0
    membership = Membership(problem_of(FILE % "", live=True), lambda: now, 2.5)
    for number, now in enumerate(last_heard):  # noqa: B007
        membership.hear_heartbeat(Heartbeat(f"robot{number}", "", membership.digest))
    now = 10
    assert [each.machine for each in silent_together(membership)] == [""] * is_blamed
