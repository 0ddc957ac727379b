"""An overdue request also goes to a standby, and a failover goes to a loaded host first."""

import dataclasses
import statistics

import pytest
from virtual_fleet import ON_FOG, SLOW, WARM_SPARE, VirtualFleet

from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing

NO_STANDBY = Briefing("", (), SLOW)


def served_by(reply):
    return bytes(reply.results["see"]).decode()


def longest_wait_once_the_host_is_cut_off(**link):
    fleet = VirtualFleet(**link).settle(size=30_000)
    fleet.cut("fog")
    replies = [fleet.ask(30_000) for _ in range(20)]
    assert set(map(served_by, replies)) == {"spare"} == set(fleet.runs)
    assert (replies[0].attempts > 1, replies[-1].attempts) == (True, 1)
    return max(reply.seconds for reply in replies)


def test_the_standby_answers_soon_after_the_host_falls_silent():
    assert longest_wait_once_the_host_is_cut_off() < 0.3


def test_on_a_far_and_lossy_link_it_mostly_answers_before_the_failover():
    link = {"latency": 0.06, "loss": 0.02}
    waits = [longest_wait_once_the_host_is_cut_off(**link, seed=seed) for seed in range(9)]
    assert (statistics.median(waits) < 0.9, max(waits) < 1.3) == (True, True)


def test_that_holds_for_a_slow_algorithm_too():
    fleet = VirtualFleet()
    fleet.seconds.update(fog=2.0, spare=2.0)
    fleet.settle(15).cut("fog")
    assert fleet.ask().seconds < 2.3


@pytest.mark.parametrize(("on_spare", "winner"), [(0.03, "spare"), (3.0, "fog")])
def test_a_late_request_runs_on_both_and_the_first_answer_wins_once(on_spare, winner):
    fleet = VirtualFleet().settle()
    fleet.seconds.update(fog=1.0, spare=on_spare)
    assert (served_by(fleet.ask()), fleet.runs[:2]) == (winner, ["fog", "spare"])
    fleet.clock.run(10)
    assert (len(fleet.replies), fleet.executor.dispatcher.unanswered) == (101, [])


@pytest.mark.parametrize("keys", ["repeatable: false", "state: robot", "state: fleet"])
def test_what_must_not_run_twice_is_never_sent_twice(keys):
    fleet = VirtualFleet(keys).settle()
    fleet.seconds["fog"] = 5.0
    assert (served_by(fleet.ask()), fleet.runs) == ("fog", ["fog"])


def test_a_copy_with_state_fails_over_to_its_standby_and_not_to_the_robot():
    fleet = VirtualFleet("state: robot").settle()
    fleet.cut("fog")
    assert (served_by(fleet.ask()), fleet.runs) == ("spare", ["spare"])


def test_a_standby_that_is_still_loading_is_not_tried_on_a_mere_doubt():
    loading = dataclasses.replace(WARM_SPARE.standbys[0], is_loaded=False)
    fleet = VirtualFleet(briefing=Briefing("", (loading,), SLOW)).settle()
    fleet.seconds["fog"] = 0.7
    assert (served_by(fleet.ask()), fleet.runs) == ("fog", ["fog"])


@pytest.mark.parametrize("latency", [0.005, 0.05])
def test_steady_traffic_under_loss_is_seldom_repeated(latency):
    fleet = VirtualFleet(latency=latency, loss=0.02).settle(size=30_000)
    for _ in range(400):
        fleet.ask(30_000)
    assert 400 <= len(fleet.runs) < 404


def test_trials_that_lose_become_rare():
    fleet = VirtualFleet("allowed: fog").settle()
    fleet.seconds.update(fog=0.8, spare=1.9)
    assert {served_by(fleet.ask()) for _ in range(100)} == {"fog"}
    assert 0 < fleet.runs.count("spare") < 25


def test_a_request_that_waits_for_the_robot_to_load_goes_back_to_a_host_that_returns():
    fleet = VirtualFleet(briefing=NO_STANDBY).settle()
    fleet.cut("fog")
    fleet.loaded["robot"] = fleet.clock.time + 7
    fleet.loop.later(1.5, fleet.cut)
    reply = fleet.ask()
    assert (served_by(reply), reply.seconds < 2.5) == ("fog", True)


@pytest.mark.parametrize(("found_after", "host"), [(2.0, "fog"), (4.5, "fog"), (60.0, "robot")])
def test_a_robot_that_has_just_started_waits_a_while_to_find_its_host(found_after, host):
    fleet = VirtualFleet(briefing=NO_STANDBY)
    fleet.cut("fog")
    fleet.loop.later(found_after, fleet.cut)
    assert {served_by(fleet.ask()) for _ in range(30)} == {host} == set(fleet.runs)


def test_with_no_map_work_starts_on_the_server_that_the_briefing_names():
    fleet = VirtualFleet(plan=AssignmentMap(), briefing=Briefing())
    fleet.loop.later(2.0, lambda: fleet.follow(AssignmentMap(), WARM_SPARE))
    assert (served_by(fleet.ask()), fleet.runs) == ("spare", ["spare"])
    fleet.follow(ON_FOG, WARM_SPARE)
    assert served_by(fleet.ask()) == "fog"


@pytest.mark.parametrize(
    ("keys", "timeout", "waited"), [("", 30, 5.0), ("", 2, 1.0), ("allowed: requester", 30, 0.0)]
)
def test_with_no_allocator_the_robot_serves_itself_in_time(keys, timeout, waited):
    reply = VirtualFleet(keys, AssignmentMap(), Briefing()).ask(timeout=timeout)
    assert (served_by(reply), reply.seconds) == ("robot", pytest.approx(waited + 0.4, abs=0.06))
