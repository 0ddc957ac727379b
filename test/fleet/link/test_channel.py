"""Parcels over a network that loses, delays and reorders packets."""

import random
import statistics

import pytest
from virtual_network import VirtualNetwork

from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.link.packets import SERIALS, Packet


def pair(**link):
    network = VirtualNetwork(**link)
    network.channel("fog")
    return network, network.channel("robot")


def seconds_to_send(network, size):
    parcel, began = random.Random(size).randbytes(size), network.clock.time
    network.delivered.clear()
    network.channels["robot"].send("fog", parcel)
    network.clock.run(60, until=lambda: network.delivered)
    seconds = network.clock.time - began
    assert network.delivered == [parcel]
    network.clock.run(0.05)
    return seconds


@pytest.mark.parametrize("seed", range(8))
def test_every_parcel_arrives_once_and_whole_under_loss_and_reordering(seed):
    chance = random.Random(seed)
    network, robot = pair(loss=chance.choice([0.02, 0.1, 0.3]), seed=seed)
    network.weather["fog"] = Weather(jitter=chance.choice([0.0, 0.004]))
    parcels = [chance.randbytes(int(10 ** chance.uniform(1, 5.5))) for _ in range(40)]
    for parcel in parcels:
        robot.send("fog", parcel)
        network.clock.run(chance.uniform(0, 0.05))
    network.clock.run(30)
    assert sorted(network.delivered) == sorted(parcels)
    assert not robot.is_busy("fog")


def test_a_loss_costs_about_a_round_trip():
    clean = seconds_to_send(pair()[0], 40_000)
    network, _ = pair(loss=0.02)
    times = [seconds_to_send(network, 40_000) for _ in range(300)]
    assert clean + 0.005 < statistics.quantiles(times, n=20)[-1] < clean + 2 * 0.01


@pytest.mark.parametrize("bandwidth", [125_000, 30_000])
def test_a_slow_far_link_does_not_collapse_under_loss_or_when_it_slows_down(bandwidth):
    network, robot = pair(latency=0.3, bandwidth=125_000, loss=0.02)
    network.bandwidth = bandwidth
    assert seconds_to_send(network, 600_000) < 2 * 600_000 / bandwidth
    assert robot.sent_bytes < 1.35 * 600_000


def test_a_small_parcel_on_a_clean_link_is_one_packet_and_no_more():
    network, _ = pair()
    seconds_to_send(network, 100)
    network.clock.run(5)
    assert [packet.is_numbered for packet in network.packets] == [False]


def test_on_a_lossy_link_a_lost_small_parcel_is_sent_again_after_a_round_trip():
    network, _ = pair(loss=0.02)
    seconds_to_send(network, 500_000)
    network.loss, fates = 0.0, iter([True])
    network.drops = lambda packet: next(fates, False)
    assert 0.015 < seconds_to_send(network, 100) < 0.017


def test_packets_are_large_again_once_the_loss_is_over():
    network, robot = pair(loss=0.02)
    seconds_to_send(network, 500_000)
    assert robot.window("fog").piece < 5_000
    network.loss = 0.0
    seconds_to_send(network, 20_000_000)
    assert max(len(packet.data) for packet in network.packets[-100:]) > 20_000
    assert not robot.window("fog").is_lossy


def test_a_cancelled_parcel_is_not_sent_again():
    network, robot = pair()
    network.cut("fog")
    robot.send("fog", bytes(30_000), "attempt")
    robot.cancel("attempt")
    network.cut()
    network.clock.run(1)
    assert (robot.sent_bytes, network.delivered, robot.is_busy("fog")) == (30_000, [], False)


def test_a_short_outage_is_ridden_out_and_a_long_one_ends_the_sending():
    network, robot = pair()
    for outage, delivered in ((10, []), (1, [bytes(300_000)])):
        network.cut("fog")
        robot.send("fog", bytes(300_000))
        network.clock.run(outage)
        network.cut()
        network.clock.run(2)
        assert (network.delivered, robot.is_busy("fog")) == (delivered, False)


@pytest.mark.parametrize("restarted", ["robot", "fog"])
def test_either_end_may_restart(restarted):
    network, _ = pair()
    seconds_to_send(network, 100_000)
    network.channel(restarted)
    assert seconds_to_send(network, 100_000) < 0.08


def test_serials_start_again_at_zero(monkeypatch):
    monkeypatch.setattr(random, "randrange", lambda end: end - 5)
    network, robot = pair(loss=0.02)
    seconds_to_send(network, 400_000)
    serials = [packet.serial for packet in network.packets if packet.sender == "robot"]
    assert (serials[0], serials[4]) == (SERIALS - 4, 0)
    assert robot.sent_bytes < 1.3 * 400_000


def test_pieces_from_an_older_release_are_named_as_such():
    _, robot = pair()
    with pytest.raises(PayloadError, match="fog runs an older roboalloc"):
        robot.receive(Packet("fog", "robot", 7, 0, 20_000, False, bytes(6_000)))


def test_a_small_parcel_is_sent_again_where_the_middleware_would_not():
    network = VirtualNetwork()
    network.resends = False
    network.channel("fog")
    network.drops = lambda packet: len(network.packets) == 1
    network.channel("robot").send("fog", b"small")
    network.clock.run(2, until=lambda: network.delivered)
    assert network.delivered == [b"small"]


def test_all_who_wait_for_a_clear_way_get_it():
    network = VirtualNetwork()
    robot, _ = (network.channel(name) for name in ("robot", "fog"))
    robot.send("fog", bytes(100_000))
    cleared = []
    for name in ("probe", "ping"):
        robot.clear_way("fog", lambda name=name: cleared.append(name))
    assert cleared == []
    network.clock.run(1)
    assert cleared == ["probe", "ping"]


def test_the_sender_knows_what_a_loss_added_to_a_parcel():
    network, robot = pair(latency=0.04)
    robot.send("fog", bytes(5_000), "whole")
    network.clock.run(1)
    losses = iter([True])
    network.drops = lambda packet: next(losses, False)
    robot.send("fog", bytes(5_000), "mended")
    network.clock.run(1)
    assert robot.resending_seconds("fog", "whole") == 0
    assert 0.08 < robot.resending_seconds("fog", "mended") < 0.2
