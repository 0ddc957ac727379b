"""A step that must not be repeated, on a host that restarts."""

import pytest
from virtual_fleet import VirtualFleet

from roboalloc_ros.fleet.wire.messages import Briefing

FRAME = 5_000  # one numbered packet


def fleet_of(keys="repeatable: false, allowed: fog", **link):
    fleet = VirtualFleet(keys, briefing=Briefing(), **link)
    fleet.clock.run(1)
    return fleet


def restart_after_the_run(fleet):
    """Nothing that the old process sends arrives, so the robot sends its parcel again."""
    fleet.drops = lambda packet: packet.sender == "fog"

    def restart():
        fleet.drops = lambda packet: False
        fleet.restart("fog")

    fleet.loop.later(0.3, restart)
    return fleet.ask(FRAME)


@pytest.mark.parametrize("earlier_requests", [0, 3])
def test_a_new_process_does_not_run_what_the_old_one_may_have(earlier_requests):
    fleet = fleet_of().settle(earlier_requests, FRAME)
    reply = restart_after_the_run(fleet)
    fleet.clock.run(10)
    # With no earlier request, the robot had not vouched for the old process either.
    assert (reply.code, fleet.runs) == ("uncertain", ["fog"] * bool(earlier_requests))


def test_it_does_run_what_may_be_repeated():
    fleet = fleet_of("allowed: fog").settle(3, FRAME)
    assert (restart_after_the_run(fleet).code, fleet.runs) == ("ok", ["fog", "fog"])


@pytest.mark.parametrize("latency", [0.005, 0.3])
def test_after_a_restart_in_a_lull_one_request_waits_and_none_fails(latency):
    fleet = fleet_of(latency=latency).settle(3, FRAME)
    usual = fleet.ask(FRAME).seconds
    fleet.clock.run(1)
    fleet.restart("fog")
    fleet.clock.run(1)
    first, second = fleet.ask(FRAME), fleet.ask(FRAME)
    assert [(each.code, each.attempts) for each in (first, second)] == [("ok", 1)] * 2
    assert usual < first.seconds < usual + 0.25 + 2 * latency
    assert second.seconds == pytest.approx(usual, abs=0.001)
