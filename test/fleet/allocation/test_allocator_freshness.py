"""The real allocator plans for fresh results, and the real executors deliver them."""

import itertools
import re

import pytest
from virtual_fleet import VirtualFleet, topics

from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros import loads
from roboalloc_ros.fleet.base.settings import AllocatorSettings
from roboalloc_ros.fleet.wire.messages import Order, Pin

pytestmark = [pytest.mark.usefixtures("ros", "replayable"), pytest.mark.long]

SEE = f"algorithms:\n  see: {{{topics('image', 'seen')}, %s}}\n"
BOTH = r"(fog|spare) \d\d% \+ (fog|spare) \d\d%"
THREE_ROBOTS = """
objective: time
machines:
  robot: &pi {tier: robot, memory: 8 GB, cores: 4}
  second: *pi
  third: *pi
  fog: {tier: fog, memory: 8 GB, cores: 4}
  cloud: {tier: cloud, memory: 8 GB, cores: 4}
"""


class Filming(VirtualFleet):
    """Each robot has a camera of 15 Hz. By default each server takes 120 ms, and is 20 ms away."""

    def __init__(self, file=SEE % "", latency=0.02, far=0.0, idle=0.0, **seconds):
        super().__init__(file=file, plan=None, latency=latency)
        self.weather["cloud"] = Weather(delay=far)
        self.seconds.update({"robot": 1.0, "fog": 0.12, "spare": 0.12} | seconds)
        self.clock.run(idle)
        for name in self.problem.robots:
            self.film("image", 15, robot=name).clock.run(0.023)
        self.clock.run(20)

    def start_allocator(self):
        super().start_allocator(time_limit=AllocatorSettings.time_limit)

    def served(self, seconds=6, topic="seen"):
        """The results a second, and their staleness. They must be in order."""
        results = self.watch(seconds)[topic]
        pairs = list(itertools.pairwise(results))
        assert all(a.time - a.age < b.time - b.age for a, b in pairs)
        area = sum((b.time - a.time) * (a.age + (b.time - a.time) / 2) for a, b in pairs)
        return len(results) / seconds, area / (results[-1].time - results[0].time)

    def hosts(self, seconds=2):
        self.runs.clear()
        self.clock.run(seconds)
        return set(self.runs)

    def order(self, *pins, **keys):
        verdicts = []
        self.allocator.allocator.replanner.order(Order(pins=pins, **keys), verdicts.append)
        self.clock.run(30, until=lambda: verdicts)
        self.clock.run(1)
        return verdicts[0]

    def history(self):
        return [(each.reason, each.moves) for each in self.allocator.status.history]

    def kill(self, name):
        self.machines[name].end(is_killed=True)

    def revive(self, name):
        self.restart(name)
        self.machines[name].start()


def test_two_servers_share_a_camera_that_starts_late_and_one_carries_on_alone():
    fleet = Filming(idle=15)
    rate, staleness = fleet.served()
    assert (rate >= 14, staleness <= 0.22, fleet.hosts()) == (True, True, {"fog", "spare"})
    assert loads(fleet.allocator.allocator.snapshot(latest=False)).shares.keys() == {"see"}
    fleet.kill("spare")
    fleet.clock.run(5)
    rate, staleness = fleet.served()
    assert (rate >= 7, staleness <= 0.255) == (True, True)
    reason, (move,) = fleet.history()[-1]
    assert (reason, bool(re.fullmatch(f"see: {BOTH} -> fog", move))) == ("spare left", True)
    fleet.revive("spare")
    fleet.clock.run(12)
    rate, staleness = fleet.served()
    assert (rate >= 14, staleness <= 0.22) == (True, True)


def test_a_dealt_task_beside_another_stays_in_the_plan():
    fleet = Filming(SEE % "" + f"  hear: {{{topics('sound', 'heard')}}}", hear=0.002)
    fleet.film("sound", 2)
    verdict = fleet.order()
    assert (verdict.success, verdict.map.hosts.keys()) == (True, {"see", "hear"})
    assert fleet.served(2)[0] >= 14


def test_a_map_waits_for_each_host_of_a_share_to_load():
    fleet = Filming()
    fleet.order(Pin("see", "fog"))
    fleet.clock.run(7)
    fleet.loaded["spare"] = loaded = fleet.clock.time + 8
    fleet.published.clear()
    assert re.fullmatch(f"see: fog -> {BOTH}", fleet.order(clear_pins=True).message)
    times = [each.time for each in fleet.published["seen"]]
    assert (times[-1] > loaded, max(b - a for a, b in itertools.pairwise(times)) < 0.2) == (
        True,
        True,
    )
    assert fleet.served(2)[0] >= 14


def test_a_stage_with_state_is_never_dealt_and_the_one_before_it_is():
    file = f"""algorithms:
  see: {{{topics("image", "seen")}}}
  track: {{{topics(None, "tracks")}, after: see, state: robot, allowed: fog}}"""
    fleet = Filming(file, track=0.004)
    rate, _ = fleet.served(topic="tracks")
    (dealt,) = loads(fleet.allocator.allocator.snapshot(latest=False)).shares.values()
    hosts = [len({x.route[name] for x in dealt["robot"]}) for name in ("see", "track")]
    assert (hosts, rate >= 14) == ([2, 1], True)
    assert len(Filming(SEE % "state: robot").hosts()) == 1


def test_three_robots_get_all_their_frames_from_a_near_fog_and_a_far_cloud():
    times = {"robot": 0.15, "second": 0.15, "third": 0.15, "fog": 0.042, "cloud": 0.02}
    fleet = Filming(THREE_ROBOTS + SEE % "", latency=0.001, far=0.045, **times)
    results = fleet.watch(6)
    assert sum(map(len, results.values())) / 6 >= 44


def test_a_robots_pin_outlives_the_allocator_and_waits_for_its_host():
    fleet, pin = Filming(), Pin.of_robot("robot", "see", "spare")
    assert re.fullmatch(f"see: {BOTH} -> spare", fleet.order(pin, dry_run=True).message)
    assert fleet.hosts() == {"fog", "spare"}
    plan = fleet.order(Pin("see", "fog"), pin).map
    assert [(each.host, each.pinned) for each in plan.assignments] == [("spare", True)]
    assert fleet.hosts() == {"spare"}
    fleet.start_allocator()
    fleet.kill("spare")
    fleet.clock.run(20)
    assert (fleet.hosts(), fleet.allocator.status.map.hosts) == ({"fog"}, {"see": "fog"})
    fleet.revive("spare")
    fleet.clock.run(12)
    snapshot = loads(fleet.allocator.allocator.snapshot(latest=True))
    assert (fleet.hosts(), snapshot.machines["robot"].pins) == ({"spare"}, {"see": "spare"})
    assert fleet.order(Pin.of_robot("robot", "see", "")).message == "see: spare -> fog"
