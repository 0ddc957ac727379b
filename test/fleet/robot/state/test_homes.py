"""State goes with its copy in a planned move, and starts where the first map puts it."""

import pytest
from counting_fleet import CountingFleet, function, stream
from virtual_fleet import MACHINES, on

from benchmarks.fleet.simulated.users import EmptyGraph
from roboalloc_ros.fleet.host import state_folder
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing, Prediction
from roboalloc_ros.fleet.workers.jobs import Copy

pytestmark = pytest.mark.usefixtures("ros")

BY_METHODS = function("state: robot, params: {movable: true}")
BY_FOLDER = function("state: robot, params: {map: '{state_folder}/map'}")
STREAM = stream(command="node {state_folder}")
movable = pytest.mark.parametrize(
    "file", [BY_METHODS, BY_FOLDER, STREAM], ids=["get", "dir", "node"]
)


def numbers(last):
    return list(range(1, last + 1))


def workers(fleet, machine):
    return fleet.machines[machine].executor.pool.workers_of("see")


def folder_on(fleet, machine):
    return fleet.machines[machine].executor.pool.group(Copy("see", "robot")).recipe.state_folder


@movable
def test_state_goes_along_and_each_input_is_seen_once(file):
    fleet = CountingFleet(file, loss=0.02).count(25, 8)
    for epoch, host in enumerate(("spare", "requester", "fog"), 2):
        fleet.move(2 * epoch - 2, host, epoch)
    fleet.clock.run(9)
    assert fleet.known == fleet.every_run == fleet.out == numbers(200)
    assert (set(fleet.seen), fleet.longest_gap() < 0.5) == ({"fog", "spare", "robot"}, True)
    assert (fleet.executor.notices.findings(), workers(fleet, "spare")) == ((), [])


@pytest.mark.parametrize("file", [function(), stream()], ids=["function", "stream"])
def test_state_that_cannot_move_is_said_to_be_lost_and_no_input_is(file):
    fleet = CountingFleet(file).count(50, 4)
    fleet.move(2, "spare")
    fleet.clock.run(5)
    assert fleet.seen["fog"] + fleet.seen["spare"] == fleet.out == numbers(200)
    assert fleet.told("state_lost") == ["the state of see was lost: it moved from fog to spare"]


@movable
@pytest.mark.parametrize("mishap", ["cannot load", "falls silent", "cannot hear the old host"])
def test_if_the_move_fails_the_old_copy_goes_on(file, mishap):
    fleet = CountingFleet(file).count(5, 20)
    if mishap == "cannot load":
        fleet.missing.add(("see", "spare"))
    elif mishap == "falls silent":
        fleet.roam(2.045, 100, "spare")
    else:
        fleet.cuts = [("fog", "spare")]
    fleet.move(2.01, "spare")
    fleet.clock.run(21)
    assert fleet.known == fleet.seen["fog"] == fleet.out == numbers(100)
    (told,) = fleet.told("move_failed")
    assert told.startswith("see stays on fog, since its state could not move to spare: ")


def test_a_move_that_failed_is_tried_again_with_the_next_map_and_keeps_its_idle_copy():
    fleet = CountingFleet(BY_METHODS).count(10, 1)
    fleet.missing.add(("see", "spare"))
    fleet.move(2, "spare")
    fleet.clock.run(100)
    fleet.missing.clear()
    fleet.count(10, 2).move(0, "spare", 3)
    fleet.clock.run(3)
    assert (fleet.known, fleet.seen["spare"][-1], fleet.told("move_failed")) == (
        numbers(30),
        30,
        [],
    )


def test_a_folder_that_is_too_large_does_not_stop_its_node(monkeypatch):
    monkeypatch.setattr(state_folder, "MOST_BYTES", 1000)
    fleet = CountingFleet(STREAM).count(10, 4)
    (folder_on(fleet, "fog") / "map").write_bytes(bytes(2000))
    before = workers(fleet, "fog")
    fleet.move(1, "spare")
    fleet.clock.run(5)
    assert (workers(fleet, "fog"), fleet.known) == (before, numbers(40))
    assert "holds more than can travel, which is 1 kB" in fleet.told("move_failed")[0]


@movable
@pytest.mark.parametrize("delay", [0.01, 0.035, 0.06, 0.09])
def test_a_roam_in_the_middle_of_a_move_loses_nothing(file, delay):
    fleet = CountingFleet(file).count(10, 10)
    fleet.move(2, "spare")
    fleet.roam(2 + delay, 4)
    fleet.clock.run(14)
    assert (fleet.known, fleet.out, fleet.seen["spare"][-1]) == (numbers(100), numbers(100), 100)


def test_when_its_host_dies_the_stand_ins_state_goes_to_the_next():
    fleet = CountingFleet(BY_METHODS.replace(", deliver: all", "")).count(10, 13)
    fleet.roam(5, 100, "fog")
    fleet.move(7.5, "spare")
    fleet.clock.run(14)
    assert fleet.known == fleet.seen["robot"] + fleet.seen["spare"]
    assert min(map(len, fleet.seen.values())) > 15


def test_a_map_that_was_made_without_the_robot_moves_none_of_its_state():
    fleet = CountingFleet(function()).count(10, 4)
    others = (Prediction("another robot", 0.1, 0.0),)
    fleet.clock.run(1)
    fleet.follow(
        AssignmentMap(2, assignments=on(see="spare").assignments, predictions=others), Briefing()
    )
    fleet.clock.run(4)
    assert dict(fleet.seen) == {"fog": numbers(40)}


def test_a_folder_is_fetched_after_the_whole_fleet_has_restarted():
    fleet = CountingFleet(BY_FOLDER).count(10, 1)
    fleet.clock.run(2)
    for name in fleet.machines:
        fleet.machines[name].end(is_killed=False)
        fleet.restart(name)
    robot = fleet.machines["robot"].executor.robot
    robot.homes.restore()
    robot.connect(fleet._publish, EmptyGraph(), "")
    fleet.count(10, 2).move(0, "spare")
    fleet.clock.run(3)
    assert (fleet.known, fleet.seen["spare"][-1]) == (numbers(30), 30)
    assert [each.name for each in folder_on(fleet, "fog").parent.iterdir()] == ["robot.old"]


def test_one_copy_for_the_fleet_moves_once_with_all_robots_inputs():
    machines = MACHINES + "  other: {tier: robot}\n"
    keys = "state: fleet, params: {movable: true}"
    fleet = CountingFleet(machines + function(keys))
    other = fleet.machines["other"].executor
    other.robot.connect(lambda topic, message: None, EmptyGraph(), "")
    fleet.count(50, 4)
    late, other.handlers["assignment_map"] = (
        other.handlers["assignment_map"],
        lambda plan: fleet.clock.later(0.5, lambda: late(plan)),
    )
    fleet.move(2, "spare")
    fleet.clock.run(6)
    assert sorted(fleet.known) == sorted(2 * numbers(200))
    assert (fleet.seen["spare"][-1], other.notices.findings()) == (200, ())


@pytest.mark.parametrize("kind", [function, stream])
def test_state_starts_on_the_host_of_the_first_map_and_machines_profile_before(kind):
    fleet = CountingFleet(kind().replace("all", "all, buffer: 20 s"), host=None)
    fleet.seconds.update(robot=0.09, spare=0.05)
    fleet.count(10, 20).clock.run(21)
    assert (dict(fleet.seen), fleet.told("state_lost")) == ({"fog": numbers(200)}, [])
    measured = {
        x.machine
        for x in fleet.allocator.allocator.membership.joined().values()
        if x.algorithms[0].runs
    }
    assert measured == {"robot", "fog", "spare"}


@pytest.mark.parametrize("kind", [function, stream])
def test_with_no_allocator_state_starts_on_the_robot(kind):
    fleet = CountingFleet(kind(), host=None)
    fleet.cut("allocator")
    fleet.restart("robot")
    fleet.machines["robot"].executor.robot.connect(fleet._publish, EmptyGraph(), "")
    fleet.count(10, 8).clock.run(9)
    assert dict(fleet.seen) == {"robot": numbers(80)}


def test_state_waits_for_a_server_that_is_still_measuring_when_the_robot_is_ready():
    machines = "machines: {robot: {tier: robot}, fog: {tier: fog}}\n"
    fleet = CountingFleet(machines + function(), host=None)
    fleet.machines["fog"].end(is_killed=True)
    fleet.seconds["robot"], fleet.loaded["fog"] = 0.09, 28
    fleet.count(5, 40).clock.run(14)
    fleet.restart("fog")
    fleet.machines["fog"].start()
    fleet.clock.run(27)
    assert (set(fleet.seen), fleet.told("state_lost")) == ({"fog"}, [])
