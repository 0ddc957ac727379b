"""What a robot asks for, from frames and from calls."""

import pytest

from roboalloc_ros.fleet.robot.pacing.demand import DemandMeter


class Robot:
    def __init__(self):
        self.now = 0.0
        self.meter = DemandMeter(lambda: self.now)

    def film(self, rate, seconds):
        for _ in range(round(rate * seconds)):
            self.now += 1 / rate
            self.meter.count_frame("image")
        return self.meter.demand()

    def call(self, takes, period, seconds=6):
        """A loop that waits for each answer, and then for the rest of its period."""
        end = self.now + seconds
        while self.now < end:
            self.meter.begin_call()
            self.now += takes
            self.meter.end_call()
            self.now += max(period - takes, 0.001)
        return self.meter.demand()


def test_a_camera_is_followed_as_it_starts_changes_and_stops():
    robot = Robot()
    assert robot.film(30, 0.2).rate == 0
    rates = [robot.film(rate, seconds).rate for rate, seconds in ((30, 1), (5, 4), (0.2, 20))]
    assert rates == pytest.approx([30, 5, 0.2])
    robot.film(10, 5)
    robot.now += 1.1
    assert robot.meter.demand().rate == 0


def test_a_caller_that_falls_behind_its_pace_still_asks_for_it():
    robot = Robot()
    for takes in (0.03, 0.4, 0.098, 0.03):
        assert robot.call(takes, 0.1) == (pytest.approx(10), 1, False)


@pytest.mark.parametrize("takes", [0.02, 0.4, 3.0])
def test_the_demand_of_a_caller_that_never_rests_does_not_depend_on_its_host(takes):
    assert Robot().call(takes, 0, seconds=20) == (1000, 1, True)


def test_calls_that_overlap_are_counted():
    robot = Robot()
    for number in range(50):
        robot.now += 0.05
        robot.meter.begin_call()
        robot.now += 0.05
        if number >= 2:
            robot.meter.end_call()
    assert robot.meter.demand() == (pytest.approx(10), 3, False)
