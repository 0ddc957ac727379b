"""A robot's own copy gets that robot's requests in order, however their parcels arrive."""

import itertools
from types import SimpleNamespace

import pytest
from virtual_fleet import VirtualFleet

from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.messages import Briefing
from roboalloc_ros.fleet.wire.peer_messages import Cancel, Turn, Work
from roboalloc_ros.model.file import digest


@pytest.fixture
def fog():
    """`submitted` has the robot and the input of each run, in their order."""
    fleet, ran = VirtualFleet("state: robot", briefing=Briefing()), []
    fleet.run = lambda worker, arguments: (ran.append((worker.job.owner, *arguments)) or 0.01, b"")
    robot = Messenger(fleet.loop, fleet.channel("other"), digest(fleet.problem))

    def send(*parcel):
        robot.send("fog", *parcel)
        fleet.clock.run(0.1)

    def arrive(robot, number, first_open=0, life=""):
        follows = tuple(Turn("see", f"{robot}.{each}") for each in range(first_open, number))
        names, key = ("see",), f"{robot}{life}.{number}"
        send(
            Work(key, robot, 30.0, names, ("fog",), names, names, follows=follows), [b"%d" % number]
        )

    return SimpleNamespace(arrive=arrive, submitted=ran, cancel=lambda key: send(Cancel(key)))


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_requests_that_overtake_wait_their_turn(fog, order):
    for number in order:
        fog.arrive("a", number)
    assert fog.submitted == [("a", b"0"), ("a", b"1"), ("a", b"2")]


def test_a_request_that_is_given_up_holds_up_no_other_and_never_runs_late(fog):
    fog.arrive("a", 1)
    fog.arrive("b", 0)
    assert fog.submitted == [("b", b"0")]
    fog.cancel("a.0")
    fog.arrive("a", 0)
    assert fog.submitted == [("b", b"0"), ("a", b"1")]


def test_a_request_that_its_robot_gave_up_never_runs_after_a_newer_one(fog):
    fog.arrive("a", 5, first_open=5)
    fog.arrive("a", 4, first_open=4)
    fog.arrive("a", 0, life=" restarted")
    fog.arrive("a", 6, first_open=6)
    assert fog.submitted == [("a", b"5"), ("a", b"0")]


@pytest.mark.parametrize(("is_started", "seconds"), [(False, 5), (True, 30)])
def test_work_is_dropped_once_its_robot_no_longer_asks_after_it(is_started, seconds):
    fleet, cancelled = (
        VirtualFleet("timeout: 1 h, allowed: fog, profile: false", briefing=Briefing()),
        [],
    )
    fleet.seconds["fog"], fleet.loaded["fog"] = 1000, 0 if is_started else 120
    fleet.machines["fog"].executor.pool.cancel = lambda job: cancelled.append(fleet.clock.time)
    fleet.clock.run(1)
    fleet.robot.calls.call("", False, {"see": b"x"}, 3600, print)
    fleet.clock.run(99)
    fleet.drops = lambda packet: packet.sender == "robot"
    fleet.clock.run(100)
    assert [round(each - 100.2) for each in cancelled] == [seconds]
