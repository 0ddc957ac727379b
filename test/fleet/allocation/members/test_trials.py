"""Which robots are asked to profile, and what the plan assumes of the others."""

import pytest
from made_up_fleet import MODEL_BYTES, MadeUpFleet

from roboalloc_ros.fleet.wire.messages import NO_SAMPLE, PENDING, UNABLE, UNTRIED, Heartbeat

LIVE = "subscribe: {topic: image, type: sensor_msgs/msg/Image}"


def who_may_test(fleet, after=5.0):
    return fleet.briefing(after).about("see").testers


def test_servers_go_first_and_one_robot_stands_for_its_type():
    fleet = MadeUpFleet().report("fog", PENDING)
    for name, kind in (("pi1", "pi4"), ("pi2", "pi4"), ("pi3", "jetson"), ("pi4", ""), ("pi5", "")):
        fleet.report(name, UNTRIED, kind)
    assert (who_may_test(fleet), fleet.membership.joined()) == ((), {})
    assert who_may_test(fleet.report("fog", 0.03)) == ("pi1", "pi3", "pi4", "pi5")
    assert list(fleet.membership.joined()) == ["fog"]
    assert who_may_test(fleet.report("pi1", 0.6, "pi4")) == ("pi3", "pi4", "pi5")
    assert fleet.membership.joined()["pi2"].algorithms[0].runtime_seconds == 0.6


def test_the_figure_of_a_type_outlives_the_robot_that_gave_it():
    fleet = (
        MadeUpFleet().report("fog", 0.03).report("pi1", 0.6, "pi4").report("pi2", UNTRIED, "pi4")
    )
    fleet.make_map()
    fleet.membership.hear_heartbeat(Heartbeat("pi1", "pi1", fleet.membership.digest, leaving=True))
    assert who_may_test(fleet) == ()
    assert fleet.assembly().problem.algorithms["see"].runtime["pi2"] == 0.6
    fleet.report("fog", PENDING).briefing()
    assert who_may_test(fleet.report("fog", 0.02)) == ("pi2",)


def test_another_of_its_type_stands_in_for_a_robot_that_lacks_the_code():
    fleet = MadeUpFleet().report("fog", 0.03).report("pi1", UNABLE, "pi4")
    assert who_may_test(fleet.report("pi2", UNTRIED, "pi4")) == ("pi1", "pi2")


@pytest.mark.parametrize("declared", [False, True])
def test_no_robot_loads_what_is_known_not_to_fit(declared):
    top = "machines: {pi1: {tier: robot, memory: 400 MB}}" * declared
    fleet = MadeUpFleet(top=top).report("fog", 0.03)
    briefing = fleet.report("pi1", UNTRIED, memory=8e9 if declared else 4e8).briefing()
    assert (briefing.about("see").testers, briefing.about("see").memory_bytes) == ((), MODEL_BYTES)
    assert list(fleet.membership.joined()) == ["fog", "pi1"]


@pytest.mark.parametrize(
    ("runtime", "load", "again"),
    [
        (0.6, 7.0, False),
        (0.6, 0.01, False),
        (0.15, 7.0, True),
        (0.05, 7.0, False),
        (0.05, 0.01, True),
    ],
)
def test_a_robot_measures_again_only_what_could_win_there(runtime, load, again):
    fleet = MadeUpFleet().report("fog", 0.03, load=load).report("pi1", runtime, load=load)
    fleet.make_map(see="fog")
    assert fleet.plan.predictions[0].response_seconds == pytest.approx(0.13, abs=0.001)
    assert who_may_test(fleet) == ("pi1",) * again


def test_unmeasured_work_starts_on_a_server_that_can_run_it():
    fleet = MadeUpFleet(LIVE).report("pi1", UNTRIED).report("fog", UNABLE).report("fog2", NO_SAMPLE)
    briefing = fleet.briefing()
    assert [(each.host, each.robots) for each in briefing.standbys] == [("fog2", ("pi1",))]
    assert briefing.about("see").testers == ()
    fleet.make_map()
    assert fleet.plan.hosts == {"see": "fog2"}


@pytest.mark.parametrize(
    ("keys", "top", "wait"),
    [("", "", 2), ("", "machines: {fog: {tier: fog}}", 4), ("allowed: requester", "", 0)],
)
def test_with_no_server_a_robot_goes_ahead_once_none_is_likely_to_come(keys, top, wait):
    fleet = MadeUpFleet(keys, top).report("pi1", UNTRIED)
    seen = [who_may_test(fleet, after=1.0) for _ in range(5)]
    assert seen.count(()) == max(wait - 1, 0)


@pytest.mark.parametrize(
    ("state", "demand", "is_awaited"),
    [("robot", 10, True), ("robot", 0, False), ("none", 10, False)],
)
def test_work_with_state_is_measured_on_its_live_input_before_it_starts(state, demand, is_awaited):
    fleet = MadeUpFleet(f"{LIVE}, state: {state}").report("fog", NO_SAMPLE).report("pi1", UNTRIED)
    fleet.document("pi1", demand=demand).briefing()
    known = fleet.membership
    assert (known.trials.is_state_awaited, not known.joined()) == (is_awaited, is_awaited)
    assert who_may_test(fleet.report("fog", 0.03), after=1) == ("pi1",)
    assert known.trials.is_state_awaited == is_awaited
    fleet.report("pi1", 0.3).briefing(after=1)
    assert (known.trials.is_state_awaited, len(known.joined())) == (False, 2)


@pytest.mark.parametrize(("home", "fog", "pi"), [("fog", PENDING, 0.3), ("pi1", 0.03, UNTRIED)])
def test_no_plan_waits_for_a_machine_that_serves_state_and_so_cannot_profile(home, fog, pi):
    fleet = MadeUpFleet(f"{LIVE}, state: robot").report("fog", fog).report("pi1", pi)
    fleet.document("pi1", home, demand=10).briefing()
    assert list(fleet.membership.joined()) == ["fog", "pi1"]
    assert fleet.assembly().problem.algorithms["see"].runtime["pi1"] < 1


def test_a_sample_that_is_never_offered_holds_up_no_plan_for_long():
    fleet = MadeUpFleet(f"{LIVE}, state: robot").report("fog", NO_SAMPLE).report("pi1", UNTRIED)
    fleet.document("pi1", demand=10).briefing(after=7)
    assert (fleet.membership.trials.is_state_awaited, len(fleet.membership.joined())) == (False, 2)
