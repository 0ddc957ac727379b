"""When frames go, for a camera in virtual time. Whole fleets are in test_playback_paced.py."""

import random
from collections import Counter

import pytest

from roboalloc_ros.fleet.robot.pacing.pacer import Pacer
from roboalloc_ros.fleet.robot.pacing.timing import TimeSpent, timing_of
from roboalloc_ros.fleet.robot.pacing.window import Window
from roboalloc_ros.simulation.resources import Agenda


class Camera:
    """A frame is sent over a link, runs on its route's one worker, and its answer travels back."""

    def __init__(self, sending, runtime, latency, hz=30, routes=None, beside=None, **limits):
        self.sending, self.runtime, self.latency, self.hz = sending, runtime, latency, hz
        self.routes, self.stuck = routes or {"fog": 1.0}, set()
        self.agenda, self.mishap = beside.agenda if beside else Agenda(), lambda: 0.0
        self.pacer = Pacer(lambda: self.agenda.now, lambda: self.routes, **limits)
        self.held, self.ages, self.sent = None, [], []
        self.link_free, self.worker_free = 0.0, beside.worker_free if beside else Counter()
        self.sharing = 1
        self.agenda.after(0, self.take)

    def take(self, *_):
        if self.hz:
            self.agenda.after(1 / self.hz, self.take)
            self.held = self.agenda.now
            self.pacer.note_frame()
            self.send()

    def send(self, *_):
        if self.held is None:
            return
        now, (wait, route) = self.agenda.now, self.pacer.next_start()
        if wait:
            self.agenda.after(wait, self.send)
            return
        taken, self.held = self.held, None
        self.sent.append(route)
        self.pacer.note_start(len(self.sent), route)
        if route in self.stuck:
            return
        self.link_free = max(self.link_free, now) + self.sending
        worker = route.partition(" by ")[0]
        queued = max(self.worker_free[worker] - self.link_free, 0)
        self.worker_free[worker] = self.link_free + queued + self.runtime
        transit = self.link_free - now + self.latency + self.mishap()
        timing = TimeSpent(self.runtime, queued, transit, {worker: self.sharing * self.runtime})
        self.agenda.after(timing.seconds, self.answer, (len(self.sent), taken), timing)

    def answer(self, request, timing):
        self.ages.append(self.agenda.now - request[1])
        self.pacer.note_end(request[0], timing)
        self.send()

    def watch(self, settle, seconds):
        """The results a second, and their mean age."""
        self.agenda.run_until(self.agenda.now + settle)
        self.ages.clear()
        self.agenda.run_until(self.agenda.now + seconds)
        return len(self.ages) / seconds, sum(self.ages) / len(self.ages)


@pytest.mark.parametrize("latency", [0.03, 0.1, 0.3])
def test_frames_overlap_to_a_far_stage(latency):
    assert Camera(0, 0.01, latency).watch(4, 10) == pytest.approx((30, 0.01 + latency), rel=0.01)


def test_it_waits_for_the_next_frame_if_the_one_at_hand_is_old():
    assert Camera(0, 0.12, 0.04, hz=15).watch(2, 20) == pytest.approx((7.5, 0.16), rel=0.01)


def test_it_sends_the_frame_at_hand_while_that_is_new():
    rate, age = Camera(0, 0.07, 0.04, hz=15).watch(2, 20)
    assert rate > 13.5
    assert age < 0.11 + 0.02


def test_a_far_worker_that_cannot_take_all_frames_is_kept_busy():
    assert Camera(0, 0.1, 0.1).watch(5, 20) == pytest.approx((10, 0.2), rel=0.03)


def test_the_last_frame_of_a_camera_that_stops_still_goes():
    for frames in range(30, 32):
        camera = Camera(0, 0.12, 0.04, hz=15)
        camera.agenda.run_until(frames / 15 + 0.01)
        camera.hz = 0
        camera.agenda.run_until(3)
        assert camera.held is None


@pytest.mark.parametrize("seed", range(5))
def test_packets_that_are_sent_again_are_not_taken_for_a_queue(seed):
    camera, chance = Camera(0.02, 0.01, 0.1), random.Random(seed)
    camera.mishap = lambda: chance.choice([0, 0, 0, 0.1, 0.1, 0.1, 0.2])
    assert camera.watch(10, 60)[0] > 28


@pytest.mark.parametrize("seed", range(3))
def test_a_link_that_jitters_loses_few_frames(seed):
    camera, chance = Camera(0.01, 0.03, 0.01, hz=15), random.Random(seed)
    camera.mishap = lambda: chance.uniform(0, 0.04)
    assert camera.watch(5, 60)[0] > 14.5


def test_a_probe_that_fills_the_link_for_a_moment_costs_no_frames_after_it():
    camera = Camera(0.02, 0.01, 0.1)
    camera.watch(5, 5)
    camera.mishap = lambda: 0.15
    camera.watch(0, 0.8)
    camera.mishap = lambda: 0.0
    assert camera.watch(0.3, 2)[0] == pytest.approx(30, rel=0.03)


@pytest.mark.parametrize("sending", [0.04, 0.1, 0.2, 1.0])
def test_a_full_link_is_kept_full_with_no_queue(sending):
    rate, age = Camera(sending, 0.005, 0.005).watch(20, 200)
    assert rate > 0.93 / sending
    assert age < 1.15 * sending + 0.025


@pytest.mark.parametrize(
    ("before", "after", "rate", "age"),
    [
        ({}, {"latency": 0.25}, 30, 0.26),
        ({}, {"runtime": 0.2}, 5, 0.3),
        ({}, {"sending": 0.2}, 4.7, 0.34),
        ({"runtime": 0.2}, {"runtime": 0.01}, 30, 0.11),
        ({"sending": 0.2}, {"sending": 0}, 30, 0.11),
    ],
)
def test_it_follows_a_change_within_seconds(before, after, rate, age):
    camera = Camera(0, 0.01, 0.1)
    vars(camera).update(before)
    camera.watch(3, 10)
    vars(camera).update(after)
    assert camera.watch(8, 20) == pytest.approx((rate, age), rel=0.07)


@pytest.mark.parametrize("limit", [1, 2])
def test_a_number_that_the_user_set_stays(limit):
    rate, _ = Camera(0, 0.01, 0.1, window=Window(limit)).watch(3, 10)
    assert rate == pytest.approx(limit / 0.11, rel=0.02)


@pytest.mark.parametrize("rate", [4, 7, 30])
def test_a_rate_is_kept(rate):
    assert Camera(0, 0.01, 0.01, rate=rate).watch(3, 20)[0] == pytest.approx(rate, rel=0.02)


def at_one_worker(runtime, rates):
    """Each camera's results a second and their mean age. All start at once."""
    cameras = []
    for rate in rates:
        beside = cameras[0] if cameras else None
        cameras.append(Camera(0, runtime, 0.05, hz=20, rate=rate, beside=beside))
        cameras[-1].sharing = len(rates)
    cameras[0].agenda.run_until(60)
    settled = [len(each.ages) for each in cameras]
    cameras[0].agenda.run_until(260)
    ages = [each.ages[count:] for each, count in zip(cameras, settled, strict=True)]
    return [(len(each) / 200, sum(each) / len(each)) for each in ages]


@pytest.mark.parametrize(("runtime", "robots"), [(0.9, 2), (0.5, 3), (0.3, 5)])
def test_robots_with_one_rate_fall_into_turns_at_a_worker(runtime, robots):
    for rate, age in at_one_worker(runtime, [0.5] * robots):
        assert rate == pytest.approx(0.5, rel=0.02)
        assert age < runtime + 0.05 + 0.1


@pytest.mark.parametrize("other", [0.4, 0.7, 1.3, 2.0, None])
def test_a_rate_is_kept_beside_a_robot_whose_frames_come_at_another(other):
    assert at_one_worker(0.4, [0.5, other])[0][0] == pytest.approx(0.5, rel=0.03)


def test_frames_are_dealt_in_their_shares():
    camera = Camera(0, 0.04, 0.02, routes={"a": 0.5, "b": 0.3, "c": 0.2})
    assert camera.watch(2, 10)[0] == pytest.approx(30, rel=0.01)
    assert Counter(camera.sent[-200:]) == pytest.approx({"a": 100, "b": 60, "c": 40}, abs=2)


def test_routes_that_pass_one_worker_divide_its_turn():
    camera = Camera(0, 0.1, 0.1, routes={"fog by a": 0.5, "fog by b": 0.5})
    assert camera.watch(5, 20) == pytest.approx((10, 0.2), rel=0.08)


def test_a_route_that_has_stalled_holds_up_no_other():
    camera = Camera(0, 0.06, 0.02, routes={"a": 0.5, "b": 0.5})
    camera.watch(2, 2)
    camera.stuck.add("b")
    assert camera.watch(1, 4)[0] >= 15


def test_of_parallel_branches_only_the_longest_counts():
    after = {"a": (), "b": ("a",), "c": ("a", "another task's")}
    runs = [("a", 0.0, 1.0), ("b", 0.0, 4.0), ("c", 3.0, 2.0)]
    assert timing_of(10.0, runs, after, {}) == (5.0, 1.0, 4.0, {}, 0.0)


def test_finding_the_pace_of_a_slow_link_builds_no_long_queue():
    camera = Camera(1.0, 0.005, 0.005)
    camera.watch(0, 30)
    assert max(camera.ages) < 2.6


def test_a_link_that_is_mostly_a_little_slower_than_at_its_best_loses_no_frame():
    camera, chance = Camera(0.02, 0.03, 0.01, hz=15), random.Random(0)
    camera.watch(2, 2)
    camera.mishap = lambda: 0.0 if chance.random() < 0.02 else chance.choice([0.012, 0.03])
    assert camera.watch(0, 60)[0] == pytest.approx(15, abs=0.02)
