"""Short runs of the benchmarks on the network test bed. They assert outcomes, never speeds."""

import json
import subprocess
import sys

import pytest
from paths import ROOT

from benchmarks.fleet import cpu_limit, testbed

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def rights(ros):
    if reason := testbed.why_unavailable():
        pytest.skip(reason)


def bench(name):
    command = [sys.executable, "-m", "benchmarks.fleet", name, "--quick"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_every_request_is_answered_once_and_rightly_under_kills_partitions_and_loss():
    figures = bench("chaos")
    assert (figures["right"], figures["answered_twice"]) == (figures["requests"], 0)
    assert min(figures["kills"], figures["offloaded"], figures["failed_over"]) > 0


def test_a_robot_is_served_when_its_host_is_killed_or_cut_off():
    assert {kind: len(waits) for kind, waits in bench("failover").items()} == {
        "killed": 1,
        "partitioned": 1,
    }


def test_large_payloads_arrive_under_loss_and_are_not_sent_twice_over():
    rows = bench("lossy")["quick"]["loss 2%"]["payloads"]
    assert [row["intact"] for row in rows] == [True, True]
    assert 1 < rows[-1]["traffic"] < 1.8


def test_with_no_multicast_a_fleet_forms_by_static_peers_or_a_discovery_server():
    formed = {way: figures["formed"] for way, figures in bench("discovery").items()}
    assert formed == {
        "multicast": False,
        "static_peers": True,
        "discovery_server": True,
        "static_peers_from_localhost": True,
        "discovery_server_from_localhost": True,
    }


def test_a_robot_with_a_new_address_serves_its_old_and_new_programs_from_the_fog():
    figures = bench("addresses")["multicast"]["new address"]
    assert None not in figures.values(), figures
    assert (figures["new_participants"], figures["results_twice"]) == (1, 0)


def test_probes_see_the_delay_and_the_bandwidth_limit():
    if reason := cpu_limit.why_unavailable():
        pytest.skip(reason)
    (figures,) = bench("predictions").values()
    # A busy computer can only make a link slower than it was set.
    assert len(figures["links"]) == 3
    assert all(link["latency"] > 0.9 for link in figures["links"].values())
    assert figures["all-cloud"]["measured"] > 150_000 / 625_000
