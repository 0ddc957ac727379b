"""A worker that keeps failing is replaced. A host where that does not help is planned around."""

import pytest
from ailing_fleet import AilingFleet
from virtual_fleet import ON_FOG

from roboalloc_ros.fleet.wire.messages import Briefing

pytestmark = pytest.mark.usefixtures("ros", "replayable")


def on_the_fog_alone(keys):
    fleet = AilingFleet(f"allowed: fog, {keys}", plan=ON_FOG, briefing=Briefing())
    fleet.clock.run(5)
    fleet.starts.clear()
    return fleet


def workers(fleet):
    return fleet.machines["fog"].executor.pool.workers_of("see")


@pytest.mark.parametrize(
    ("keys", "gap"), [("", 1.6), ("state: robot", 11.5), ("repeatable: false", 11.5)]
)
def test_a_poisoned_worker_is_replaced_once(keys, gap):
    fleet = on_the_fog_alone(keys)
    fleet.poisoned.add(workers(fleet)[0].pid)
    fleet.clock.run(20)
    assert (fleet.starts, fleet.longest_gap(5) < gap) == (["fog"], True)
    (told,) = fleet.machines["fog"].executor.notices.findings()
    assert told.message.startswith("a worker of see was replaced")


@pytest.mark.parametrize("place", [0, 1])
def test_only_the_poisoned_one_of_two_workers_is_replaced(place):
    fleet = on_the_fog_alone("workers: 2")
    fleet.seconds["fog"] = 0.15
    fleet.clock.run(3)
    good, bad = workers(fleet)[1 - place], workers(fleet)[place]
    fleet.poisoned.add(bad.pid)
    fleet.clock.run(10)
    assert (good in workers(fleet), bad in workers(fleet)) == (True, False)


@pytest.mark.parametrize(
    ("keys", "seconds", "starts"),
    [("", 60, 0), ("state: robot", 5, 0), ("state: robot", 60, 2), ("repeatable: false", 60, 1)],
)
def test_bad_frames_restart_nothing_again_and_again(keys, seconds, starts):
    fleet = on_the_fog_alone(keys)
    fleet.spoil_frames(seconds)
    fleet.clock.run(seconds + 3)
    assert (len(fleet.starts), fleet.fewest_in(1, fleet.clock.time - 2) >= 9) == (starts, True)


@pytest.mark.parametrize("ailment", ["raises", "hangs", 10])
def test_a_host_that_stays_useless_is_planned_around_and_soon_used_again(ailment):
    fleet = AilingFleet().formed()
    fleet.ailments["fog"] = ailment
    fleet.clock.run(40, until=lambda: fleet.allocator.status.map.hosts == {"see": "spare"})
    fleet.clock.run(2)
    assert (fleet.allocator.status.map.hosts, fleet.robot.worked_around) == (
        {"see": "spare"},
        set(),
    )
    assert [host for host, _ in fleet.findings("unable")] == ["fog"] * (ailment != 10)
    fleet.ailments.clear()
    fleet.clock.run(28)
    assert (fleet.hosts(2), fleet.findings("unable")) == ({"fog"}, [])


def test_the_check_of_a_host_gets_no_longer_for_the_requests_that_have_hung_before_it():
    fleet = on_the_fog_alone("state: none")
    fleet.ailments["fog"] = "hangs"
    fleet.clock.run(68)  # two requests that time out, and a check
    assert fleet.machines["fog"].executor.runner._known.is_unfit("see")


def test_a_host_that_has_hung_for_long_is_still_tried_every_few_seconds():
    fleet = AilingFleet().formed()
    fleet.ailments["fog"] = "hangs"
    fleet.clock.run(60)
    fleet.starts.clear()
    fleet.clock.run(43)
    assert fleet.starts.count("fog") >= 4
    fleet.ailments.clear()
    fleet.clock.run(23)
    assert fleet.hosts(2) == {"fog"}


def test_a_host_whose_runs_have_become_so_slow_that_they_seem_to_hang_gets_its_time_in_the_end():
    fleet = AilingFleet().formed()
    fleet.ailments["fog"] = 250
    fleet.clock.run(15, until=lambda: fleet.findings("unable"))
    assert fleet.findings("unable")
    fleet.clock.run(170, until=lambda: not fleet.findings("unable"))
    assert not fleet.findings("unable")


def test_a_host_that_lost_its_work_after_a_few_slow_runs_is_measured_again():
    fleet = AilingFleet().formed()
    measured = fleet.machines["fog"].executor.runner._known
    fleet.clock.run(90)  # past the profiling that follows a start
    fleet.runs.clear()
    fleet.ailments["fog"] = 30
    fleet.clock.run(20, until=lambda: fleet.runs.count("fog") == 6)
    fleet.cut("robot")
    fleet.clock.run(2)
    assert 0.033 < measured.run_seconds("see") < 0.045
    fleet.ailments.clear()
    fleet.clock.run(25)
    assert measured.run_seconds("see") == pytest.approx(0.03, rel=0.03)


def test_a_host_that_is_broken_from_the_start_is_planned_around():
    fleet = AilingFleet(ailments={"fog": "raises"})
    fleet.clock.run(30)
    assert (fleet.allocator.status.map.hosts, fleet.hosts(2)) == ({"see": "spare"}, {"spare"})
    assert {host for kind in ("unable", "unmeasured") for host, _ in fleet.findings(kind)} == {
        "fog"
    }
