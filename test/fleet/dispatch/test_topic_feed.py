"""After a gap, a robot's topics go on with the newest frame."""

import itertools

import pytest
from virtual_fleet import SLOW, VirtualFleet

from roboalloc_ros.fleet.dispatch.demand import DemandMeter
from roboalloc_ros.fleet.dispatch.overlap import Overlap
from roboalloc_ros.fleet.dispatch.sensor_inputs import SensorInputs
from roboalloc_ros.fleet.dispatch.topic_feed import TopicFeed
from roboalloc_ros.fleet.dispatch.topic_results import TopicResults
from roboalloc_ros.fleet.wire import codec, ros_data
from roboalloc_ros.fleet.wire.messages import Briefing

POINT = "type: geometry_msgs/msg/PointStamped"
TOPICS = f"subscribe: {{topic: in, {POINT}}}, publish: {{topic: out, {POINT}}}"


class Filmed(VirtualFleet):
    """`results` has the time and the age of each."""

    def __init__(self, in_flight, frames=10**6, keys="", **options):
        super().__init__(f"{TOPICS}, {keys}", **options)
        self.results, self.result, self._frames = [], codec.encode({"point": {}}), frames
        now, requests = self.loop.now, self.requests
        meters = DemandMeter(now), Overlap(now, in_flight, in_flight, None)
        inputs = SensorInputs(self.me, now, self.notices)
        results = TopicResults(self.me, self._publish, self.notices)
        self._feed = TopicFeed(
            self.me, inputs, self.loop, requests.submit, requests.stats, results, *meters
        )
        self.loop.every(1 / 15, self._film)

    def longest_gap(self):
        return max(b[0] - a[0] for a, b in itertools.pairwise(self.results))

    def oldest(self):
        return max(age for _, age in self.results)

    def _film(self):
        frame, self._frames = ros_data.interface(POINT.split()[1])(), self._frames - 1
        frame.header.stamp.sec, frame.header.stamp.nanosec = divmod(
            int(self.loop.time * 1e9), 10**9
        )
        if self._frames >= 0:
            self._feed.receive("in", lambda: frame)

    def _publish(self, topic, message):
        self.results.append((self.loop.time, self.loop.time - ros_data.stamp_of(message) / 1e9))


@pytest.mark.parametrize("in_flight", [1, 3])
@pytest.mark.parametrize(("keys", "gap"), [("", 0.4), ("state: robot", 1.0)])
def test_results_go_on_from_the_standby_and_none_is_old(ros, in_flight, keys, gap):
    fleet = Filmed(in_flight, keys=keys)
    fleet.loop.later(10, lambda: fleet.cut.add("fog"))
    fleet.loop.run(15)
    assert (fleet.results[-1][0] > 14.8, fleet.requests.stats.failed) == (True, 0)
    assert fleet.longest_gap() < gap
    assert fleet.oldest() < 0.4


@pytest.mark.parametrize("in_flight", [1, 4])
def test_on_a_far_link_the_standby_starts_with_a_new_frame(ros, in_flight):
    fleet = Filmed(in_flight, latency=0.1)
    for _ in range(5):  # so that silence alone sends a request twice
        fleet.requests.lateness.charge()
    fleet.loop.later(10, lambda: fleet.cut.add("fog"))
    fleet.loop.run(15)
    assert (fleet.results[-1][0] > 14.5, fleet.longest_gap() < 0.95) == (True, True)
    assert fleet.oldest() < 0.5


@pytest.mark.parametrize("in_flight", [1, 3])
def test_frames_that_waited_for_a_model_to_load_give_way(ros, in_flight):
    fleet = Filmed(in_flight, briefing=Briefing("", (), SLOW))
    fleet.loaded["fog"] = 7.0
    fleet.loop.run(9)
    assert (fleet.results[0][0] < 7.2, fleet.oldest() < 0.2) == (True, True)


@pytest.mark.parametrize(("frames", "keys"), [(1, ""), (1_000, "repeatable: false")])
def test_the_only_frame_and_one_that_had_its_effect_keep_their_results(ros, frames, keys):
    fleet = Filmed(1, frames, keys, briefing=Briefing())
    fleet.loaded["fog"] = 7.0
    fleet.loop.run(9)
    assert fleet.results[0][1] > 6.9


def test_a_fleet_that_is_always_slow_loses_only_its_first_result(ros):
    fleet = Filmed(1, briefing=Briefing(), latency=0.5)
    fleet.loop.run(30)
    assert len(fleet.results) >= len(fleet.runs) - 2 > 20
