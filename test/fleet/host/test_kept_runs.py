"""A lossless request that needs another attempt runs at no copy twice, and keeps its place."""

import pytest
from counting_fleet import EVERY, NUMBER, CountingFleet
from virtual_fleet import MACHINES, on

from benchmarks.fleet.simulated.users import EmptyGraph
from roboalloc_ros.fleet.wire.messages import Briefing

pytestmark = pytest.mark.usefixtures("ros")

FILE = f"""{MACHINES}  other: {{tier: robot}}
algorithms:
  see: {{run: 'm:f', subscribe: {EVERY}, state: robot, params: {{movable: true}}}}
  sum: {{run: 'm:f', after: see, state: fleet, params: {{movable: true}}, allowed: [fog, spare],
         publish: {{topic: out, {NUMBER}}}}}
"""


@pytest.fixture
def fleet():
    return CountingFleet(FILE, others={"sum": "spare"}, latency=0.03)


def feed(fleet, count):
    """Only the one robot, twenty times a second."""
    for number in range(1, count + 1):
        send = lambda n=number: fleet.robot.receive("ticks", lambda: {"data": n})  # noqa: E731
        fleet.clock.later(number / 20, send)
    return list(range(1, count + 1))


def taken(fleet, name):
    return [each["data"] for each in fleet.taken[name]]


def test_a_crash_of_a_later_step_does_not_run_an_earlier_one_again():
    """With a newer request under way, the crashed one could not be tried again."""
    one_at_a_time = FILE.replace("robot: {tier: robot,", "robot: {tier: robot, in_flight: 1,")
    fleet = CountingFleet(one_at_a_time, others={"sum": "spare"}, latency=0.03)
    numbers, pool = feed(fleet, 20), fleet.machines["spare"].executor.pool
    fleet.clock.run(1, until=lambda: taken(fleet, "sum") == [1, 2])
    pool.workers_of("sum")[0].kill()
    fleet.clock.run(4)
    assert (taken(fleet, "see"), fleet.out) == (numbers, numbers)


def test_a_robot_that_lacks_the_map_is_sent_after_the_fleets_copy(fleet):
    other = fleet.machines["other"].executor
    other.robot.connect(lambda topic, message: None, EmptyGraph(), "")
    other.robot.receive("ticks", lambda: {"data": 0})
    fleet.executor.handlers["assignment_map"] = lambda plan: None
    fleet.clock.later(2, lambda: fleet.follow(on(3, see="fog", sum="fog"), Briefing()))
    numbers = feed(fleet, 60)
    fleet.clock.run(6)
    assert taken(fleet, "see") == taken(fleet, "sum") == [0, *numbers]
    assert (fleet.out, fleet.robot.homes.hosts["sum"]) == (numbers, "fog")
    assert fleet.told("state_lost") == []


def test_a_request_that_was_turned_away_ends_before_its_other_states_move(fleet):
    other = fleet.machines["other"].executor
    other.robot.connect(lambda topic, message: None, EmptyGraph(), "")
    other.robot.receive("ticks", lambda: {"data": 0})
    follow = fleet.executor.handlers["assignment_map"]
    fleet.executor.handlers["assignment_map"] = lambda x: fleet.clock.later(0.2, lambda: follow(x))
    fleet.clock.later(2, lambda: fleet.follow(on(3, see="spare", sum="fog"), Briefing()))
    numbers = feed(fleet, 60)
    fleet.clock.run(6)
    assert taken(fleet, "see") == taken(fleet, "sum") == [0, *numbers]
    assert fleet.robot.homes.hosts == {"see": "spare", "sum": "fog"}


def test_parcels_that_a_cut_cost_between_two_hosts_are_sent_again_together():
    """One after another, each would take a stall to be missed, and the last would run out."""
    there_and_back = FILE.replace(
        "  sum: {run: 'm:f', after: see,",
        "  mid: {run: 'm:f', after: see, state: robot}\n  sum: {run: 'm:f', after: mid,",
    )
    hosts = {"mid": "spare", "sum": "fog"}
    fleet = CountingFleet(there_and_back, others=hosts, latency=0.03, resends=False)
    numbers = feed(fleet, 200)
    fleet.roam(after=1, seconds=6, machine="spare")
    fleet.clock.run(11)
    assert taken(fleet, "mid") == taken(fleet, "sum") == fleet.out == numbers
