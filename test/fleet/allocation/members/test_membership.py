"""Who is in the fleet, and whom the others probe."""

from made_up_profiles import FILE, profile

from roboalloc_ros import loads
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.wire.messages import Heartbeat


def test_hubs_are_few_however_large_the_fleet():
    file = loads(FILE % "", live=True)
    membership = Membership(file, lambda: 0.0, 2.5)
    for name in [f"robot{n}" for n in range(200)] + [f"fog{n}" for n in range(20)]:
        membership.hear_profile(profile(name, 0.1))
        membership.hear_heartbeat(Heartbeat(name, name, membership.digest))
    assert membership.hubs() == tuple(f"fog{n}" for n in range(16))
