"""Bandwidth from timed round trips."""

import math

import pytest

from roboalloc_ros.fleet.profiling.link_readings import bandwidth


@pytest.mark.parametrize("rate", [2e4, 5e5, 1e7, 1e9])
def test_bandwidth_is_free_of_fixed_costs_and_of_a_hiccup(rate):
    hiccups = [0.5]
    assert bandwidth(
        lambda size: 0.02 + size / rate + (hiccups.pop() if hiccups else 0), 0.02
    ) == pytest.approx(rate)


def test_a_shapers_burst_does_not_flatter_a_slow_link():
    assert bandwidth(lambda size: 0.6 + (size - 6_000) / 2e4, 0.6) == pytest.approx(2e4)


def test_a_lost_probe_gives_no_bandwidth():
    assert bandwidth(lambda size: math.inf, 0.02) == 0
