"""Whole fleets with batches, in virtual time."""

import statistics
from collections import Counter

import pytest
from accelerated_fleet import BATCHED, AcceleratedFleet

from roboalloc_ros.fleet.wire.messages import Briefing

pytestmark = pytest.mark.usefixtures("ros")


def fleet_of(robots, keys=BATCHED):
    return AcceleratedFleet(keys, robots, briefing=Briefing())


def ages(got):
    return statistics.fmean(each.age for own in got.values() for each in own)


def test_one_worker_serves_24_cameras_in_under_60_ms_where_it_served_four():
    fleet = fleet_of(24).film_all(10)
    fleet.clock.run(3)
    got = fleet.got(2)
    assert min(map(len, got.values())) >= 19
    assert (ages(got) < 0.06, len(fleet.workers())) == (True, 1)
    alone = fleet_of(6, "allowed: fog").film_all(10)
    alone.clock.run(3)
    assert sum(map(len, alone.got(2).values())) <= 2 / 0.022 + 1


def test_a_lone_camera_never_waits_for_company():
    batched, plain = (fleet_of(1, keys).film_all(10) for keys in (BATCHED, "allowed: fog"))
    assert ages(batched.got(5)) <= ages(plain.got(5)) + 1e-6


def test_cameras_that_are_triggered_together_come_to_share_one_batch():
    fleet = fleet_of(4)
    for number, name in enumerate(fleet.names):
        fleet.clock.later(number * 0.0005, lambda name=name: fleet.film("camera", 10, robot=name))
    fleet.clock.run(5)
    assert ages(fleet.got(2)) < 0.02 + 4 * 0.002 + 0.004


def test_no_batch_mixes_robots_that_have_state_of_their_own():
    fleet = fleet_of(3, f"{BATCHED}, state: robot").film_all(60)
    fleet.clock.run(3)
    assert (len(fleet.workers()), {len(set(each)) for each in fleet.batches}) == (3, {1})


def test_a_robot_with_only_bad_frames_costs_the_others_nothing():
    fleet = fleet_of(6).film_all(10, ["r1", "r2", "r3", "r4", "r5"])
    fleet.film("camera", 10, size=5)
    fleet.clock.run(2)
    fleet.is_bad = lambda frame: frame.header.frame_id != "camera"
    fleet.clock.run(1)
    counts = Counter({robot: len(own) for robot, own in fleet.got(2).items()})
    assert counts == Counter(dict.fromkeys(fleet.names[1:], 20))
