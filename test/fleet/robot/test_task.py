"""A task goes at its own pace, goes on with the newest frame after a gap, and heeds `expires`."""

import itertools

import pytest
from virtual_fleet import MACHINES, SLOW, VirtualFleet, on, topics

from roboalloc_ros.fleet.wire.messages import Briefing

pytestmark = pytest.mark.usefixtures("ros")


class Filmed(VirtualFleet):
    """One task, on a 15 Hz camera."""

    def __init__(self, in_flight, frames=10**6, keys="", task="", **options):
        machines = MACHINES.replace("tier: robot", f"tier: robot, in_flight: {in_flight}")
        tasks = f"tasks: {{see: {{algorithms: see, {task}}}}}" if task else ""
        file = f"{machines}algorithms: {{see: {{{topics('in', 'out')}, {keys}}}}}\n{tasks}"
        super().__init__(file=file, **options)
        self.results = self.film("in", 15, frames).published["out"]

    def longest_gap(self):
        return max(b.time - a.time for a, b in itertools.pairwise(self.results))

    def oldest(self):
        return max(each.age for each in self.results)


@pytest.mark.parametrize("in_flight", [1, 3])
@pytest.mark.parametrize(("keys", "gap"), [("", 0.4), ("state: robot", 1.0)])
def test_results_go_on_from_the_standby_and_none_is_old(in_flight, keys, gap):
    fleet = Filmed(in_flight, keys=keys)
    fleet.loop.later(10, lambda: fleet.cut("fog"))
    fleet.clock.run(15)
    assert (fleet.results[-1][0] > 14.8, fleet.loads()["see"].failed) == (True, 0)
    assert fleet.longest_gap() < gap
    assert fleet.oldest() < 0.4


@pytest.mark.parametrize("in_flight", [1, 4])
def test_on_a_far_link_the_standby_soon_has_a_new_frame(in_flight):
    fleet = Filmed(in_flight, latency=0.1)
    fleet.loop.later(10, lambda: fleet.cut("fog"))
    fleet.clock.run(15)
    assert (fleet.results[-1][0] > 14.5, fleet.longest_gap() < 0.96) == (True, True)
    assert (fleet.oldest() < 0.7, sum(each.age > 0.5 for each in fleet.results) <= 1) == (
        True,
        True,
    )


@pytest.mark.parametrize("in_flight", [1, 3])
def test_frames_that_waited_for_a_model_to_load_give_way(in_flight):
    fleet = Filmed(in_flight, briefing=Briefing("", (), SLOW))
    fleet.loaded["fog"] = 7.0
    fleet.clock.run(9)
    assert (fleet.results[0][0] < 7.2, fleet.oldest() < 0.2) == (True, True)


@pytest.mark.parametrize(("frames", "keys"), [(1, ""), (1_000, "repeatable: false")])
def test_the_only_frame_and_one_that_had_its_effect_keep_their_results(frames, keys):
    fleet = Filmed(1, frames, keys, briefing=Briefing())
    fleet.loaded["fog"] = 7.0
    fleet.clock.run(9)
    assert fleet.results[0][1] > 6.9


def test_a_fleet_that_is_always_slow_loses_only_its_first_result():
    fleet = Filmed(1, briefing=Briefing(), latency=0.5)
    fleet.clock.run(30)
    assert len(fleet.results) >= len(fleet.runs) - 2 > 20


@pytest.mark.parametrize(("rate", "results"), [("0.5 Hz", 10), ("15 Hz", 300), ("40 Hz", 300)])
def test_it_keeps_to_its_rate_with_the_newest_frame(rate, results):
    fleet = Filmed(1, task=f"rate: {rate}")
    fleet.clock.run(20.1)
    assert len(fleet.results) == pytest.approx(results, abs=1)
    assert fleet.oldest() < 0.05 + 1 / 15


@pytest.mark.parametrize("keys", ["", "repeatable: false"])
def test_a_click_in_a_gap_is_not_obeyed_once_it_has_expired(keys):
    fleet = Filmed(1, 1, f"allowed: fog, {keys}", "expires: 500 ms", briefing=Briefing())
    fleet.loaded["fog"] = 6.0
    fleet.clock.run(10)
    assert (fleet.results, fleet.loads()["see"].expired) == ([], 1)
    assert "'expires' is 500 ms" in fleet.told("results_expire")[0]
    fleet.film("in", 15, 1).clock.run(6)
    assert (len(fleet.results), fleet.told("results_expire")) == (1, [])


def test_a_frame_that_would_expire_on_its_way_is_left_for_a_newer_one():
    fleet = Filmed(1, task="expires: 250 ms", briefing=Briefing())
    fleet.seconds["fog"] = 0.22
    fleet.clock.run(20)
    assert (len(fleet.results) > 70, fleet.oldest() <= 0.25) == (True, True)
    assert fleet.loads()["see"].expired == 0


def test_a_task_whose_results_all_expire_says_so_and_goes_on_when_they_no_longer_do():
    fleet = Filmed(1, task="expires: 250 ms", briefing=Briefing())
    fleet.seconds["fog"] = 0.4
    fleet.clock.run(10)
    assert (fleet.results, fleet.loads()["see"].served_rate) == ([], 0)
    assert "a result of see was not published" in fleet.told("results_expire")[0]
    fleet.seconds["fog"] = 0.03
    fleet.clock.run(10)
    assert fleet.loads()["see"].served_rate == pytest.approx(15, rel=0.02)


def test_frames_that_all_expire_before_they_can_start_are_told_of():
    point = "type: geometry_msgs/msg/PointStamped"
    both = f"[{{topic: a, {point}}}, {{topic: b, {point}}}]"
    file = f"""sync: exact
algorithms: {{see: {{run: 'm:f', subscribe: {both}}}}}
tasks: {{see: {{algorithms: see, expires: 100 ms}}}}"""
    fleet = VirtualFleet(file=file, plan=on(see="fog"))
    for stamp, topic in itertools.product(range(5), "ab"):
        fleet.robot.receive(topic, dict, stamp)
        fleet.clock.run(0.2)
    assert (fleet.runs, len(fleet.told("results_expire"))) == ([], 1)


@pytest.mark.parametrize(("frames", "silence"), [(1, 11), (30, 3.5)])
def test_results_that_have_stopped_have_no_age(frames, silence):
    fleet = Filmed(1, frames)
    fleet.clock.run(1)
    assert fleet.loads()["see"].age_seconds == pytest.approx(0.04, abs=0.002)
    fleet.clock.run(silence)
    assert (fleet.loads()["see"].age_seconds, fleet.loads()["see"].served_rate) == (None, 0)
