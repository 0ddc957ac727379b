"""Links under the fleet's own traffic, and each machine's own link."""

import math

import pytest

from roboalloc_ros import Machine
from roboalloc_ros.fleet.allocation.members.link_loads import OwnTraffic, own_bandwidths
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.messages import LinkProfile


def link(one, other, bandwidth, latency=0.002):
    return LinkProfile(one, other, True, latency, bandwidth, bandwidth)


@pytest.mark.parametrize(
    ("sent", "probed", "believed"),
    [
        pytest.param(8e6, (2e6, 0.05), (10e6, 0.002), id="its own traffic"),
        pytest.param(0, (2e6, 0.05), (2e6, 0.05), id="an idle link gets worse"),
        pytest.param(5e6, (1e6, 0.9), (2e6, 0.9), id="a busy link gets worse"),
        pytest.param(8e6, (20e6, 0.001), (20e6, 0.001), id="a busy link gets better"),
    ],
)
def test_a_probe_is_corrected_for_the_fleets_own_traffic_alone(sent, probed, believed):
    traffic, calm, busy = OwnTraffic(), link("pi", "fog", 10e6), link("pi", "fog", *probed)
    traffic.corrected(calm, None, None)
    traffic.hear(MachineLoad("pi", "", sent_bandwidth=sent), 0.0)
    found = traffic.corrected(busy, calm, calm)
    assert (found.bandwidth_out, found.latency_seconds) == pytest.approx(believed)
    traffic.hear(MachineLoad("pi", ""), 60.0)
    assert traffic.corrected(busy, busy, found).bandwidth_out == found.bandwidth_out


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        pytest.param(
            [("r1", "fog", 20), ("r2", "fog", 20), ("r1", "r2", 20)],
            {"fog": math.inf},
            id="slow robots",
        ),
        pytest.param(
            [("r1", "fog", 10), ("r2", "fog", 10), ("r1", "r2", 99)], {"fog": 10}, id="a slow fog"
        ),
        pytest.param(
            [("r1", "fog", 10), ("r1", "far", 10), ("fog", "far", 10)],
            {"fog": 10, "far": 10},
            id="two slow servers",
        ),
        pytest.param(
            [("r1", "fog", 9), ("r1", "far", 9, 0.03), ("fog", "far", 25)],
            {"fog": math.inf, "far": 25},
            id="a far cloud",
        ),
    ],
)
def test_a_machines_own_link_is_its_fastest_unless_no_peer_could_fill_it(links, expected):
    machines = {
        n: Machine(n, "robot" if n[0] == "r" else "fog") for n in ("r1", "r2", "fog", "far")
    }
    found = own_bandwidths(machines, [link(*each) for each in links])
    assert {name: found[name] for name in expected} == expected
