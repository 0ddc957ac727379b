"""Who is in the fleet, and whom the others probe."""

from dataclasses import replace

import pytest
from made_up_profiles import FILE, link, profile

from roboalloc_ros import loads
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.reception import UNREACHABLE
from roboalloc_ros.fleet.wire.messages import Heartbeat
from roboalloc_ros.fleet.wire.status import WARNING, Finding, MachineFindings


def test_hubs_are_few_however_large_the_fleet():
    file = loads(FILE % "", live=True)
    membership = Membership(file, lambda: 0.0, 2.5)
    for name in [f"robot{n}" for n in range(200)] + [f"fog{n}" for n in range(20)]:
        membership.hear_profile(profile(name, 0.1))
        membership.hear_heartbeat(Heartbeat(name, name, membership.digest))
    assert membership.hubs() == tuple(f"fog{n}" for n in range(16))


@pytest.mark.parametrize("silent", ["robot1", "fog"])
@pytest.mark.parametrize(("back_at", "is_up"), [(0, False), (3, False), (8, True), (99, True)])
def test_a_link_is_not_taken_for_down_just_because_one_end_was_cut_off(silent, back_at, is_up):
    now = 0
    membership = Membership(loads(FILE % "", live=True), lambda: now, 2.5)
    for now in range(11):
        for name in ("fog", "robot1"):
            if name != silent or not 0 < now < back_at:
                membership.hear_heartbeat(Heartbeat(name, name, membership.digest))
        if now in (0, 10):
            reported = replace(link("robot1", "fog"), up=not now)
            membership.hear_profile(replace(profile("robot1", 0.1), links=(reported,)))
    assert [each.up for each in membership.links()] == [is_up]


@pytest.mark.parametrize("deaf", ["robot1", "fog"])
@pytest.mark.parametrize("is_up", [True, False])
def test_of_a_link_that_is_down_the_end_that_misses_the_allocator_is_blamed(deaf, is_up):
    membership = Membership(loads(FILE % "", live=True), lambda: 0.0, 2.5)
    for name in ("fog", "robot1"):
        membership.hear_heartbeat(Heartbeat(name, name, membership.digest))
    reported = replace(link("robot1", "fog"), up=is_up)
    membership.hear_profile(replace(profile("robot1", 0.1), links=(reported,)))
    membership.hear_findings(
        MachineFindings(deaf, deaf, (Finding(WARNING, deaf, UNREACHABLE, ""),))
    )
    kinds = {name: kind for name, (kind, _) in membership.barred().items()}
    assert kinds == ({} if is_up else {deaf: UNREACHABLE})
