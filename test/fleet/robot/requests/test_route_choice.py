"""A robot leaves a route that answers and is useless, and goes back only on evidence."""

import itertools
import random

import pytest
from ailing_fleet import AilingFleet
from virtual_fleet import ON_FOG, WARM_SPARE, VirtualFleet, on

from benchmarks.fleet.drive import link_at
from roboalloc_ros.fleet.robot.requests.route_judge import RouteJudge
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Briefing

pytestmark = pytest.mark.usefixtures("ros", "replayable")

FRAME = 54_000  # half of that once it is coded, like a JPEG


def alone(keys="state: none", briefing=WARM_SPARE, **options):
    """With a map, and no allocator to make another."""
    fleet = AilingFleet(keys, plan=ON_FOG, briefing=briefing, **{"load": 0.1, **options})
    fleet.clock.run(8)
    return fleet


@pytest.mark.parametrize("ailment", ["raises", "hangs", 10])
def test_a_useless_host_is_left_for_the_standby_and_taken_back_when_it_is_well(ailment):
    fleet = alone()
    began, fleet.ailments["fog"] = fleet.clock.time, ailment
    fleet.clock.run(12)
    assert fleet.fewest_in(1, began + 2) >= 9
    assert max(each.age for each in fleet.since(began)) < 1
    assert fleet.robot.worked_around == {"fog"}
    assert fleet.told("route_left")[0].startswith("see runs on spare in place of fog, since")
    fleet.ailments.clear()
    fleet.clock.run(15)
    assert (fleet.hosts(2), fleet.told("route_left")) == ({"fog"}, [])
    assert fleet.longest_gap(began + 2) < 0.21


def test_a_host_that_is_broken_from_the_start_is_left():
    fleet = alone(ailments={"fog": "raises"})
    assert fleet.fewest_in(1, 3) >= 9


@pytest.mark.parametrize(
    ("keys", "seconds"), [("", 3), ("repeatable: false", 4), ("state: robot", 30)]
)
def test_a_robot_serves_itself_while_its_link_trickles(keys, seconds):
    fleet = alone(keys, size=20 * FRAME if "state" in keys else FRAME, bandwidth=1e7)
    fleet.set_link(link_at(1, 0)._replace(loss=0, latency=0.005))
    fleet.clock.run(seconds)
    began = fleet.clock.time
    fleet.clock.run(10)
    assert (fleet.fewest_in(5, began) >= 12, fleet.staleness(began) < 0.65) == (True, True)
    fleet.set_link(link_at(0, 0))
    fleet.clock.run(8)
    assert fleet.hosts(2) == {"fog"}


def test_after_a_silence_it_does_not_go_back_to_a_link_that_has_become_useless():
    fleet = alone(size=FRAME)
    began = fleet.clock.time
    fleet.cut("robot")
    fleet.clock.run(2)
    fleet.set_link(link_at(1, 0))
    fleet.clock.run(15)
    assert fleet.longest_gap(began) < 1.5
    assert fleet.longest_gap(began + 2) < 0.5


def test_when_a_stand_in_falls_silent_it_does_not_turn_to_the_route_that_it_left():
    fleet = alone()
    fleet.ailments["fog"] = "hangs"
    fleet.clock.run(5)
    began = fleet.clock.time
    fleet.cut("spare")
    fleet.clock.run(5)
    assert fleet.longest_gap(began) < 1.5


def test_it_keeps_a_poor_route_if_it_would_do_worse_itself():
    fleet = alone(size=FRAME)
    fleet.seconds["robot"] = 3.0
    fleet.set_link(link_at(0.75, 0)._replace(loss=0))
    fleet.clock.run(20)
    assert "robot" not in {step.machine for step in fleet.loads()["see"].route}
    assert fleet.fewest_in(5, 15) > 10


def test_it_does_not_swing_between_two_stand_ins_that_are_about_as_good():
    fleet = alone(size=130_000, bandwidth=1e7)
    fleet.ailments["fog"] = "raises"
    fleet.set_link(link_at(0.5, 0))
    fleet.clock.run(10)
    began, routes = fleet.clock.time, []
    for _ in range(600):
        fleet.clock.run(0.1)
        routes.extend(fleet.executor.dispatcher.shares_of(fleet.robot.calls.pipelines["see"]))
    assert len(list(itertools.groupby(routes))) <= 15
    assert fleet.staleness(began) < 0.67  # 0.6 on the robot


def test_a_trial_takes_the_newest_frame_and_not_the_late_one_that_led_to_it(monkeypatch):
    fleet, are_newest, start = alone(size=130_000, bandwidth=1e7), [], RouteJudge._try

    def noted(judge, trial, twin):
        waiting = (x for x in fleet.executor.dispatcher.unanswered if not x.query.trial)
        rivals = (x.number for x in waiting if x.main_route == twin.main_route)
        are_newest.append(twin.number >= max(rivals, default=0))
        start(judge, trial, twin)

    monkeypatch.setattr(RouteJudge, "_try", noted)
    for place in (0.4, 0.25, 0.5, 0.25, 0.75, 0.25, 0.45):
        fleet.set_link(link_at(place, 0))
        fleet.clock.run(8)
    assert set(are_newest) == {True}


def test_a_pin_is_kept_on_a_poor_link():
    pinned = AssignmentMap(1, assignments=(Assignment("see", "fog", pinned=True),))
    fleet = AilingFleet(plan=pinned, briefing=Briefing(), load=0.1, size=FRAME)
    fleet.clock.run(8)
    fleet.set_link(link_at(1, 0)._replace(loss=0, latency=0.005))
    assert (fleet.hosts(10), fleet.robot.worked_around) == ({"fog"}, set())


def test_it_keeps_to_a_plan_that_spares_it_though_it_is_quicker_itself():
    fleet = AilingFleet(plan=ON_FOG, load=0.1)
    fleet.seconds.update(robot=0.01, fog=0.09)
    assert fleet.hosts(20) == {"fog"}


@pytest.mark.parametrize("keys", ["repeatable: false", "state: robot"])
def test_a_trial_runs_nothing_that_a_frame_leaves_its_mark_on(keys):
    fleet = alone(keys)
    fleet.cut("fog")
    fleet.clock.run(3)
    fleet.taken.clear()
    fleet.cut()
    fleet.clock.run(3)
    frames = [bytes(arguments[0]) for arguments in fleet.taken["see"]]
    assert (len(frames), fleet.hosts(1)) == (len(set(frames)), {"fog"})


def test_a_host_on_which_unrepeatable_code_raises_is_left_and_seldom_tried_again():
    fleet = alone("repeatable: false")
    fleet.ailments["fog"] = "raises"
    fleet.clock.run(60)
    frames = [bytes(arguments[0]) for arguments in fleet.taken["see"]]
    assert len(frames) == len(set(frames))
    assert fleet.loads()["see"].failed == 3 + 2  # to leave it, and one for each further try
    assert len(fleet.since(8)) >= 580


def test_a_new_maps_route_that_no_trial_can_vouch_for_costs_one_frame_if_it_raises():
    fleet = alone("repeatable: false")
    fleet.ailments.update(fog="raises")
    fleet.clock.run(3)
    fleet.ailments.update(spare="raises")
    fleet.clock.run(3)
    failed = fleet.loads()["see"].failed
    fleet.follow(on(2, see="spare"), Briefing())
    fleet.clock.run(3)
    assert fleet.loads()["see"].failed - failed == 1


def test_two_hosts_on_which_unrepeatable_code_raises_are_not_tried_in_turn_for_ever():
    fleet = alone("repeatable: false")
    fleet.ailments.update(fog="raises", spare="raises")
    fleet.clock.run(60)
    assert (fleet.loads()["see"].failed <= 12, len(fleet.since(8)) > 140) == (True, True)


def test_a_long_run_does_not_cost_a_state():
    fleet = alone("state: robot")
    fleet.ailments["fog"] = 200
    fleet.clock.run(20)
    assert (fleet.hosts(7), fleet.told("state_lost")) == ({"fog"}, [])


def test_a_host_that_relapses_has_to_pass_more_trials_each_time():
    fleet, waits = alone(), []
    for _ in range(4):
        fleet.ailments["fog"] = 10
        fleet.clock.run(10, until=lambda: fleet.robot.worked_around)
        fleet.ailments.clear()
        began = fleet.clock.time
        fleet.clock.run(30, until=lambda: not fleet.robot.worked_around)
        waits.append(fleet.clock.time - began)
    assert all(1.7 * shorter < longer for shorter, longer in itertools.pairwise(waits[1:]))


def test_frames_that_fail_everywhere_move_nothing_and_are_seldom_tried_elsewhere():
    fleet = alone(load=1.0)
    fleet.starts.clear()
    for _ in range(6):
        fleet.spoil_frames(5)
        fleet.clock.run(10, until=lambda: fleet.robot.worked_around)
        assert not fleet.robot.worked_around
    assert (fleet.starts.count("fog"), fleet.starts.count("spare") <= 1) == (0, True)
    assert fleet.starts.count("robot") <= 3
    assert fleet.hosts(2) == {"fog"}


def test_heavy_tails_and_loss_change_no_route():
    fleet = alone(size=FRAME, loss=0.02)
    fleet.spread = lambda: 10 if random.random() < 0.05 else 1
    fleet.runs.clear()
    fleet.clock.run(120, until=lambda: fleet.robot.worked_around)
    assert not fleet.robot.worked_around
    assert len(fleet.runs) - fleet.runs.count("fog") < 0.02 * len(fleet.runs)


def test_a_caller_that_asks_now_and_then_leaves_a_host_that_raises():
    fleet = VirtualFleet().settle(10)
    fleet.broken.add(("see", "fog"))
    codes = []
    for _ in range(6):
        codes.append(fleet.ask().code)
        fleet.clock.run(20)
    assert codes == ["raised"] * 3 + ["ok"] * 3


def test_a_callers_short_timeouts_move_nothing():
    fleet = VirtualFleet()
    fleet.seconds["fog"] = 0.3
    fleet.settle(10)
    for _ in range(10):
        assert fleet.ask(timeout=0.1).code == "timeout"
        fleet.clock.run(0.2)
    assert (set(fleet.runs), fleet.robot.worked_around) == ({"fog"}, set())


def test_a_caller_that_has_been_idle_forgets_a_silence():
    fleet = VirtualFleet(briefing=Briefing()).settle(10)
    fleet.cut("fog")
    assert fleet.ask().trace[0].machine == "robot"
    fleet.cut()
    fleet.clock.run(10)
    fleet.runs.clear()
    assert (fleet.ask().code, fleet.runs) == ("ok", ["fog"])


def test_a_new_maps_route_is_tried_first_while_the_link_is_useless():
    fleet = alone(size=FRAME)
    fleet.set_link(link_at(1, 0))
    fleet.clock.run(5)
    began = fleet.clock.time
    fleet.follow(on(2, see="spare"), Briefing())
    fleet.clock.run(10)
    assert fleet.longest_gap(began) < 0.5
