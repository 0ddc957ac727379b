"""A robot's own copy gets that robot's requests in order, however their parcels arrive."""

import itertools
from types import SimpleNamespace

import pytest
from made_up_link import MadeUpLink
from virtual_fleet import VirtualFleet

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.dispatch.kept_parts import PartKeeper
from roboalloc_ros.fleet.dispatch.request_runner import RequestRunner
from roboalloc_ros.fleet.wire.messages import Briefing
from roboalloc_ros.fleet.wire.peer_messages import Turn, Work

PROBLEM = loads("algorithms: {track: {run: 'm:Tracker', state: robot}}", live=True)


@pytest.fixture
def fog():
    link, submitted = MadeUpLink(), []
    me, messenger = (
        identify(PROBLEM, MachineSettings(machine="fog", tier="fog")),
        link.messenger("fog"),
    )
    pool = SimpleNamespace(submit=lambda job: submitted.append((job.owner, *job.arguments)))
    runner = RequestRunner(me, link, messenger, pool, PartKeeper(link, messenger, print), print)

    def arrive(robot, number, first_open=0, life=""):
        follows = tuple(Turn("track", f"{robot}.{each}") for each in range(first_open, number))
        names = ("track",)
        work = Work(
            f"{robot}{life}.{number}", robot, 30.0, names, ("fog",), names, names, follows=follows
        )
        runner.accept(work, [b"%d" % number])

    return SimpleNamespace(arrive=arrive, submitted=submitted, cancel=runner.cancel)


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
    fleet, jobs, cancelled = VirtualFleet(briefing=Briefing()), [], []
    fleet.pools["fog"].submit = lambda job: jobs.append(job)
    fleet.pools["fog"].cancel = lambda job: cancelled.append(fleet.loop.time)
    fleet.requests.submit({"see": b"x"}, 3600, print)
    fleet.loop.run(100)
    jobs[0].started = 1.0 if is_started else None
    fleet.drops = lambda packet: packet.sender == "robot"
    fleet.loop.run(100)
    assert [round(each - 100.2) for each in cancelled] == [seconds]
