"""When an allocator may act."""

import pytest

from roboalloc_ros.fleet.allocation.leader_election import LeaderElection
from roboalloc_ros.fleet.wire.messages import Roster


@pytest.mark.parametrize(
    ("fleet_is_new", "waited", "acts"),
    [(True, 2, False), (True, 3, True), (False, 4, False), (False, 6, True)],
)
def test_an_allocator_listens_longer_where_another_may_be_at_work(fleet_is_new, waited, acts):
    times = iter([0])
    election = LeaderElection("me", lambda: next(times, waited))
    assert election.may_act(fleet_is_new) == acts
    election.hear(Roster("older", uptime_seconds=100))
    assert not election.may_act(fleet_is_new)
