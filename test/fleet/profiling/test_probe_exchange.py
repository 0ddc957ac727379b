"""Machines take turns to measure their links to a peer."""

import math

import pytest
from virtual_network import VirtualNetwork

from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.link_readings import LinkReadings
from roboalloc_ros.fleet.profiling.probe_exchange import ProbeExchange

CLAIM, PING, TRANSFER = (0, True), (0, False), (8_000, False)


@pytest.mark.parametrize(
    ("probes", "is_free"),
    [
        ([CLAIM], False),
        ([CLAIM, TRANSFER, TRANSFER, TRANSFER], False),
        ([CLAIM, TRANSFER, PING], True),
        ([TRANSFER], True),  # a look at a narrow link, which several robots may take all the time
    ],
)
def test_only_a_machine_that_has_claimed_the_turn_keeps_another_waiting(probes, is_free):
    network, answers = VirtualNetwork(), []
    one, other, _ = (
        ProbeExchange(network.loop, Messenger(network.loop, network.channel(name), ""), bool)
        for name in ("one", "other", "fog")
    )
    for exchange, (size, claims) in [*((one, each) for each in probes), (other, CLAIM)]:
        exchange.send("fog", LinkReadings(0), (size, 0), answers.append, claims)
        network.clock.run(0.5)
    assert [each < math.inf for each in answers] == [True] * len(probes) + [is_free]
