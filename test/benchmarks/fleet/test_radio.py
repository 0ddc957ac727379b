"""The test bed's access point."""

import pytest

from benchmarks.fleet.radio import Airtime

UP, DOWN = 1, 2


def test_both_directions_take_turns():
    airtime = Airtime(100_000)
    airtime.add(5.0, UP, bytes(1000))
    airtime.add(5.0, DOWN, bytes(500))
    assert [outlet for outlet, _ in airtime.arrived(5.012)] == [UP]
    assert airtime.seconds_to_next(5.012) == pytest.approx(0.003)
    assert [outlet for outlet, _ in airtime.arrived(5.016)] == [DOWN]
    assert airtime.seconds_to_next(5.016) is None


def test_a_flood_is_dropped_beyond_the_buffer():
    airtime = Airtime(100_000)
    for _ in range(100):
        airtime.add(0.0, UP, bytes(1400))
    assert len(list(airtime.arrived(10.0))) == 22
