"""Bandwidth from timed round trips."""

import math

import pytest
from virtual_network import VirtualNetwork

from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.link_prober import LinkProber, bandwidth, hubs_to_probe


@pytest.mark.parametrize("rate", [2e4, 5e5, 1e7, 1e9])
def test_bandwidth_is_free_of_fixed_costs_and_of_a_hiccup(rate):
    hiccups = [0.5]
    assert bandwidth(
        lambda size: 0.02 + size / rate + (hiccups.pop() if hiccups else 0), 0.02
    ) == pytest.approx(rate)


def test_a_shapers_burst_does_not_flatter_a_slow_link():
    assert bandwidth(lambda size: 0.6 + (size - 6_000) / 2e4, 0.6) == pytest.approx(2e4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("latency", "rate"), [(0.04, 1e6), (0.3, 125e3), (0.1, 5e6)])
def test_lost_packets_do_not_make_a_far_link_seem_narrow(latency, rate, seed):
    network = VirtualNetwork(latency, rate, 0.02, seed)
    robot, _ = (
        LinkProber(network.loop, Messenger(network.loop, network.channel(name), ""), 1e5)
        for name in ("robot", "fog")
    )
    robot.aim(["fog"])
    robot.start()
    network.loop.run(60, until=lambda: robot.profiles()[0].measured)
    (link,) = robot.profiles()
    assert (link.bandwidth_out, link.bandwidth_in) == pytest.approx((rate, rate), rel=0.15)


def test_a_lost_probe_gives_no_bandwidth():
    assert bandwidth(lambda size: math.inf, 0.02) == 0


@pytest.mark.parametrize(
    ("name", "probed"), [("fog", ()), ("cloud", ("fog",)), ("pi", ("fog", "cloud"))]
)
def test_each_pair_with_a_hub_is_probed_from_one_end(name, probed):
    assert hubs_to_probe(name, ("fog", "cloud")) == probed
