"""A robot's tasks wait for nothing of each other's, and one may follow another."""

import pytest
from virtual_fleet import MACHINES, POINT, VirtualFleet, on, topics

from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.messages import Briefing

pytestmark = pytest.mark.usefixtures("ros")

THREE = f"""
algorithms:
  check: {{{topics("image", "obstacle")}}}
  caption: {{{topics("image", "words")}}}
  nearest: {{{topics("scan", "near")}}}
tasks:
  captions: {{algorithms: caption, rate: 0.5 Hz}}
"""
FOLLOWING = f"""
algorithms:
  detect: {{{topics("image", "boxes")}}}
  caption: {{{topics(None, "words")}, after: detect}}
  steer: {{{topics("scan", "command")}, after: caption}}
tasks:
  captions: {{algorithms: caption}}
"""


def fleet_of(file, **seconds):
    hosts = on(**dict.fromkeys(seconds, "fog"))
    fleet = VirtualFleet(file=file, plan=hosts, briefing=Briefing())
    fleet.seconds.update(seconds)
    return fleet


def counts(published):
    return {topic: pytest.approx(len(results), abs=1) for topic, results in published.items()}


@pytest.fixture
def three():
    return fleet_of(THREE, check=0.015, caption=0.9, nearest=0.002).film("image", 30)


def test_each_keeps_its_own_pace_and_its_own_sensors_header(three):
    three.film("scan", 10).clock.run(5)
    got = three.watch(20)
    assert counts(got) == {"obstacle": 600, "words": 10, "near": 200}
    assert max(each.age for each in got["obstacle"] + got["near"]) < 0.03
    assert {t: {each.frame_id for each in got[t]} for t in got} == {
        "obstacle": {"image"},
        "words": {"image"},
        "near": {"scan"},
    }
    assert {name: round(each.served_rate, 1) for name, each in three.loads().items()} == {
        "check": 30,
        "captions": 0.5,
        "nearest": 10,
    }


def test_each_scan_is_run_once(three):
    three.film("scan", 10, frames=50).clock.run(10)
    assert (len(three.taken["nearest"]), len(three.published["near"])) == (50, 50)


@pytest.mark.parametrize("fault", ["broken", "missing", "hung"])
def test_a_task_that_fails_and_a_sensor_that_never_starts_stop_no_other(three, fault):
    if fault == "hung":
        three.seconds["caption"] = 1e6
    else:
        getattr(three, fault).add("caption")
    assert counts(three.watch(40)) == {"obstacle": 1200}
    assert {each.machine for each in three.loads()["check"].route} == {"fog"}
    assert three.runs.count("robot") < 25
    assert three.told("request_failed")[0].startswith("a request of captions failed")
    assert "nothing publishes" in three.told("input_silent")[0]


def test_every_task_leaves_a_host_that_one_has_found_silent(three):
    three.seconds["check"] = 0.03
    three.clock.run(6.5)
    three.cut("fog")
    three.clock.run(1.2)
    (scan,) = three.film("scan", 100, frames=1).watch(0.2)["near"]
    assert scan.age < 0.01


def test_a_follower_takes_the_newest_result_and_holds_nothing_up():
    fleet = fleet_of(FOLLOWING, detect=0.015, caption=0.9, steer=0.002)
    fleet.film("image", 30).film("scan", 10).clock.run(5)
    got = fleet.watch(18)
    assert counts(got) == {"boxes": 540, "words": 20, "command": 180}
    assert max(each.age for each in got["words"]) < 0.9 + 0.1
    assert [got[topic][0].frame_id for topic in ("words", "command")] == ["image", "scan"]
    assert [len(fleet.taken[name][-1]) for name in ("caption", "steer")] == [1, 2]


def test_a_follower_says_when_what_it_follows_has_not_begun_and_when_that_has_stopped():
    fleet = fleet_of(FOLLOWING, detect=0.015, caption=0.1, steer=0.002).film("scan", 10)
    assert fleet.watch(4) == {}
    assert fleet.told("input_missing") == [
        "no request of steer can start: it follows caption, which has had no result yet"
    ]
    fleet.film("image", 30, frames=60).clock.run(10)
    assert fleet.told("input_stale")[0].startswith("caption has stopped giving results")


def test_a_large_result_crosses_to_its_follower_once():
    fleet = fleet_of(FOLLOWING, detect=0.015, caption=0.1, steer=0.002)
    fleet.film("image", 30, frames=1).film("scan", 10)
    fleet.result = codec.encode({"header": {"frame_id": fleet.chance.randbytes(25_000).hex()}})
    fleet.clock.run(2)
    before = fleet.executor.channel.sent_bytes
    assert len(fleet.watch(5)["command"]) == 50
    assert fleet.executor.channel.sent_bytes - before < 50_000


def test_within_one_task_a_result_gets_the_header_of_its_own_sensor():
    file = THREE.replace(
        "algorithms: caption, rate: 0.5 Hz", "algorithms: [check, caption, nearest]"
    )
    fleet = fleet_of(file, check=0.002, caption=0.002, nearest=0.002)
    got = fleet.film("image", 7).film("scan", 10).watch(3)
    assert {t: {each.frame_id for each in got[t]} for t in ("obstacle", "near")} == {
        "obstacle": {"image"},
        "near": {"scan"},
    }


def test_sync_pairs_within_a_task():
    file = f"""sync: exact
algorithms:
  fuse: {{run: 'm:f', subscribe: [{{topic: a, {POINT}}}, {{topic: b, {POINT}}}]}}
  alone: {{run: 'm:f', subscribe: {{topic: a, {POINT}}}}}
tasks: {{alone: {{algorithms: alone}}}}"""
    fleet = fleet_of(file, fuse=0.01, alone=0.01)
    for topic, stamp in (("a", 1), ("a", 2), ("b", 2), ("a", 3)):
        fleet.clock.run(0.1)
        fleet.robot.receive(topic, dict, stamp)
    fleet.clock.run(0.1)
    assert {name: len(runs) for name, runs in fleet.taken.items()} == {"alone": 3, "fuse": 1}


def test_a_task_that_a_new_map_leaves_out_goes_on_where_it_was(three):
    three.clock.run(1)
    three.follow(on(check="spare", nearest="spare", epoch=2), Briefing())
    three.clock.run(6)
    assert {name: each.route[0].machine for name, each in three.loads().items() if each.route} == {
        "check": "spare",
        "captions": "fog",
    }


def test_a_robot_whose_rate_for_a_task_is_0_does_not_run_it():
    machines = MACHINES.replace(
        "tier: robot", "tier: robot, rate: {check: 10, captions: 0, nearest: 0}"
    )
    fleet = fleet_of(machines + THREE, check=0.015, caption=0.9, nearest=0.002).film("image", 30)
    assert (counts(fleet.watch(10)), fleet.told("input_silent")) == ({"obstacle": 100}, [])
