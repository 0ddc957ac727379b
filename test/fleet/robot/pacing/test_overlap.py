"""How many frames are under way at once, for a camera in virtual time."""

import math
import random

import pytest

from roboalloc_ros.fleet.robot.pacing.overlap import Expected, Overlap
from roboalloc_ros.fleet.wire.replies import OK, Reply, TraceStep
from roboalloc_ros.simulation.resources import Agenda


class Camera:
    """At 30 Hz. A frame is sent over a link, runs on one worker, and its answer travels back."""

    def __init__(self, sending, runtime, latency, fixed=0, has_node=False):
        self.sending, self.runtime, self.latency = sending, runtime, latency
        self.agenda, self.mishap = Agenda(), lambda: 0.0
        self.overlap = Overlap(
            lambda: self.agenda.now, fixed, 12, lambda *_: Expected(1, self.runtime), has_node
        )
        self.open, self.waiting, self.times = [], False, []
        self.link_free = self.worker_free = 0.0
        self.agenda.after(0, self.take)

    def take(self, *_):
        self.agenda.after(1 / 30, self.take)
        if self.waiting:
            self.overlap.count_missed()
        self.waiting = True
        self.send()

    def send(self, *_):
        wait = self.overlap.seconds_to_wait(self.open)
        if self.waiting and 0 < wait < math.inf:
            self.agenda.after(wait + 1e-9, self.send)
        elif self.waiting and not wait:
            now, self.waiting = self.agenda.now, False
            self.open.append(now)
            self.link_free = max(self.link_free, now) + self.sending
            queued = max(self.worker_free - self.link_free, 0)
            self.worker_free = self.link_free + queued + self.runtime
            seconds, step = (
                self.worker_free + self.latency + self.mishap() - now,
                TraceStep("a", "fog", 1, queued, self.runtime),
            )
            self.agenda.after(
                seconds, self.answer, Reply(OK, trace=(step,), attempts=1, seconds=seconds)
            )

    def answer(self, reply, _):
        self.open.pop(0)
        self.times.append(reply.seconds)
        self.overlap.hear(reply)
        self.send()

    def watch(self, settle, seconds):
        """The results a second, and their mean response time."""
        self.agenda.run_until(self.agenda.now + settle)
        self.times.clear()
        self.agenda.run_until(self.agenda.now + seconds)
        return len(self.times) / seconds, sum(self.times) / len(self.times)


@pytest.mark.parametrize("latency", [0.03, 0.1, 0.3])
def test_frames_overlap_to_a_far_stage(latency):
    assert Camera(0, 0.01, latency).watch(8, 10) == pytest.approx((30, 0.01 + latency), rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_packets_that_are_sent_again_are_not_taken_for_a_queue(seed):
    camera, chance = Camera(0.02, 0.01, 0.1), random.Random(seed)
    camera.mishap = lambda: chance.choice([0, 0, 0, 0.1, 0.1, 0.1, 0.2])
    assert camera.watch(10, 60)[0] > 28


def test_a_probe_that_fills_the_link_for_a_second_costs_no_frames_after_it():
    camera = Camera(0.02, 0.01, 0.1)
    camera.watch(5, 5)
    camera.mishap = lambda: 0.15
    camera.watch(0, 1)
    camera.mishap = lambda: 0.0
    assert camera.watch(0.3, 2)[0] == pytest.approx(30, rel=0.03)


def test_a_full_link_that_loses_packets_is_not_given_more():
    camera, chance = Camera(0.2, 0.005, 0.005), random.Random(0)
    camera.mishap = lambda: chance.choice([0, 0, 0.01])
    assert camera.watch(120, 600)[1] < 0.24


def test_a_number_that_the_user_set_stays():
    assert Camera(0, 0.01, 0.1, fixed=1).watch(3, 10)[0] == pytest.approx(1 / 0.11, rel=0.02)


def test_frames_never_queue_for_a_worker_that_is_full():
    assert Camera(0, 0.2, 0.002).watch(0, 60)[1] == pytest.approx(0.202)


def test_a_far_worker_that_cannot_take_all_frames_is_kept_busy():
    assert Camera(0, 0.1, 0.1).watch(5, 20) == pytest.approx((10, 0.2), rel=0.02)


def test_a_full_link_is_seldom_tried_again():
    assert Camera(0.2, 0.005, 0.005).watch(120, 600) == pytest.approx((4.8, 0.21), rel=0.05)


@pytest.mark.parametrize(
    ("change", "expected"), [({"latency": 0.25}, (30, 0.26)), ({"runtime": 0.2}, (5, 0.4))]
)
def test_it_follows_a_change(change, expected):
    camera = Camera(0, 0.01, 0.1)
    camera.watch(3, 3)
    vars(camera).update(change)
    assert camera.watch(20, 20) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("queued", "run", "overlaps"), [(0, 0.03, True), (0.04, 0.03, False), (0, 0.12, False)]
)
def test_a_robot_takes_no_more_of_a_host_whose_workers_or_cores_others_fill(queued, run, overlaps):
    now = 0.0
    overlap = Overlap(lambda: now, 0, 12, lambda *_: Expected(4, 0.03))
    seconds, step = 0.1 + queued + run, TraceStep("a", "fog", 1, queued, run)
    for _ in range(8):
        now += seconds
        overlap.count_missed()
        overlap.hear(Reply(OK, trace=(step,), attempts=1, seconds=seconds))
    assert (overlap.limit > 1) == overlaps


@pytest.mark.parametrize("runtime", [0.06, 0.1, 0.5])
def test_a_hosted_node_is_kept_busy_and_its_results_are_hardly_older(runtime):
    plain, early = (Camera(0.004, runtime, 0.001, has_node=x).watch(8, 100) for x in (False, True))
    assert plain == pytest.approx((1 / (runtime + 0.005), runtime + 0.005), rel=0.006)
    assert early[0] == pytest.approx(1 / runtime, rel=0.006)
    assert early[1] < 1.1 * plain[1] + 0.008
