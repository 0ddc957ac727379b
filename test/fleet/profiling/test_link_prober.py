"""Links that are measured over real channels, idle and full of frames."""

import itertools

import pytest
from virtual_network import VirtualNetwork

from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.fleet.link.flow_control import SendWindow
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.link_prober import LinkProber, hubs_to_probe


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
    network.clock.run(60, until=lambda: robot.profiles()[0].measured)
    (link,) = robot.profiles()
    assert (link.bandwidth_out, link.bandwidth_in) == pytest.approx((rate, rate), rel=0.15)


@pytest.mark.parametrize(
    ("name", "probed"), [("fog", ()), ("cloud", ("fog",)), ("pi", ("fog", "cloud"))]
)
def test_each_pair_with_a_hub_is_probed_from_one_end(name, probed):
    assert hubs_to_probe(name, ("fog", "cloud")) == probed


class Streaming:
    """A robot that probes the fog, and can send it frames of which it keeps the latest 15."""

    def __init__(self, latency=0.01, rate=1e6, loss=0.0):
        self.network = network = VirtualNetwork(latency, rate, loss)
        self.loop, self.clock, self.frames = network.loop, network.clock, 0
        self._channel, fog = (network.channel(name) for name in ("robot", "fog"))
        self.prober, _ = (
            LinkProber(self.loop, Messenger(self.loop, each, ""), 1e5)
            for each in (self._channel, fog)
        )
        self._to_prober, fog.deliver = fog.deliver, self._arrive
        for window in (self._channel.window("fog"), fog.window("robot")):
            vars(window).update(vars(SendWindow()))
        self.prober.start()

    def stream(self, share):
        """Ten frames a second, which ask for this share of the link."""
        frame, numbers = bytes(int(self.network.bandwidth * share / 10)), itertools.count()

        def send():
            number = next(numbers)
            self._channel.cancel(str(number - 15))
            self._channel.send("fog", frame, str(number))

        self.loop.every(0.1, send)

    def link_within(self, seconds):
        self.prober.aim(["fog"])
        self.clock.run(seconds, until=lambda: self.prober.profiles()[0].measured)
        return self.prober.profiles()[0]

    def _arrive(self, sender, parcel):
        if any(parcel[:64]):
            self._to_prober(sender, parcel)
        else:
            self.frames += 1


@pytest.mark.parametrize("phase", [0.03, 0.09])
@pytest.mark.parametrize("share", [0.2, 0.9, 1.5])
@pytest.mark.parametrize(("latency", "rate"), [(0.005, 5e6), (0.1, 1e6), (0.3, 125e3)])
def test_a_link_is_measured_though_frames_already_fill_it(latency, rate, share, phase):
    robot = Streaming(latency, rate)
    robot.clock.run(phase)
    robot.stream(share)
    robot.clock.run(3.02)
    link = robot.link_within(30)
    assert link.measured
    assert (link.latency_seconds, link.bandwidth_out) == pytest.approx((latency, rate), rel=0.15)


@pytest.mark.parametrize("loss", [0.0, 0.02])
@pytest.mark.parametrize(("before", "after"), [(0.01, 0.1), (0.15, 0.07)])
def test_a_latency_that_changes_under_a_stream_is_followed(before, after, loss):
    robot = Streaming(before, loss=loss)
    robot.link_within(10)
    robot.stream(0.3)
    robot.network.latency = after
    robot.clock.run(30)
    assert robot.prober.profiles()[0].latency_seconds == pytest.approx(after, rel=0.15)


@pytest.mark.parametrize("when", [5, 8, 9.5, 10.02, 10.06, 10.1])
@pytest.mark.parametrize(("before", "after", "rate"), [(0.001, 0.3, 1e8), (0.005, 0.2, 2.5e6)])
def test_a_latency_that_rises_never_passes_for_a_narrow_link(before, after, rate, when):
    """The second measurement is due 10 s after the first."""
    robot = Streaming(before, rate)
    first = robot.link_within(10)
    robot.clock.run(when)
    robot.network.latency = after
    for second in range(1, 30):
        robot.clock.run(1)
        (link,) = robot.prober.profiles()
        assert min(link.bandwidth_out, link.bandwidth_in) > 0.8 * first.bandwidth_out
        assert second < 6 or link.latency_seconds == pytest.approx(after, rel=0.15)


@pytest.mark.parametrize("share", [0.0, 0.3])
def test_a_link_that_gets_farther_and_narrower_at_once_is_followed_in_both(share):
    robot = Streaming(0.005, 2.5e6)
    robot.link_within(10)
    robot.clock.run(9)
    robot.network.latency, robot.network.bandwidth = 0.1, 5e5
    if share:
        robot.stream(share)
    robot.clock.run(60)
    (link,) = robot.prober.profiles()
    assert (link.latency_seconds, link.bandwidth_out) == pytest.approx((0.1, 5e5), rel=0.15)


@pytest.mark.parametrize("latency", [0.01, 0.1])
def test_the_queue_of_a_full_link_never_counts_as_its_latency(latency):
    robot = Streaming(latency)
    robot.link_within(10)
    robot.stream(1.5)
    robot.clock.run(90)
    assert robot.prober.profiles()[0].latency_seconds == pytest.approx(latency, rel=0.15)


@pytest.mark.parametrize(("share", "loss"), [(0.5, 0.0), (0.9, 0.0), (0.7, 0.02)])
def test_probing_does_not_throttle_a_far_stream(share, loss):
    robot = Streaming(0.1, loss=loss)
    robot.link_within(10)
    robot.stream(share)
    robot.clock.run(120)
    assert robot.frames > 0.97 * 1200


@pytest.mark.parametrize(("away", "is_kept"), [(2, True), (70, False)])
def test_a_peer_that_soon_returns_keeps_its_readings(away, is_kept):
    robot = Streaming()
    before = robot.link_within(10)
    robot.prober.aim([])
    robot.clock.run(away)
    robot.prober.aim(["fog"])
    assert (robot.prober.profiles() == (before,)) == is_kept


def test_a_link_that_stays_as_it_was_is_only_checked():
    robot = Streaming(0.045, 2.5e6)
    robot.link_within(10)
    first = robot.prober.spent_bytes
    robot.stream(0.05)
    robot.clock.run(100)
    assert 0 < robot.prober.spent_bytes - first < first / 2


@pytest.mark.parametrize("phase", [0.01, 0.03, 0.05, 0.07, 0.09])
def test_frames_to_one_server_make_no_link_seem_narrow_or_far(phase):
    robot = Streaming(0.005, 2.2e6)
    LinkProber(robot.loop, Messenger(robot.loop, robot.network.channel("spare"), ""), 1e5)
    robot.clock.run(phase)
    robot.stream(0.3)
    robot.clock.run(1)
    robot.prober.aim(["fog", "spare"])
    for rate in (2.2e6, 1.7e6):
        robot.network.bandwidth = rate
        robot.clock.run(10 if rate == 2.2e6 else 70)
        for link in robot.prober.profiles():
            found = link.latency_seconds, link.bandwidth_out, link.bandwidth_in
            assert found == pytest.approx((0.005, rate, rate), rel=0.1)
    assert robot.frames > 805


def test_a_probe_of_a_narrow_link_hardly_holds_up_frames_on_a_wide_one():
    robot = Streaming(0.005, 2.2e6)
    LinkProber(robot.loop, Messenger(robot.loop, robot.network.channel("cloud"), ""), 1e5)
    robot.network.weather["cloud"] = Weather(bandwidth=4e4)
    robot.link_within(10)
    robot.stream(0.3)
    robot.prober.aim(["fog", "cloud"])
    for _ in range(200):
        frames = robot.frames
        robot.clock.run(0.15)
        assert robot.frames > frames
    assert robot.prober.profiles()[1].bandwidth_out == pytest.approx(4e4, rel=0.15)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_check_finds_that_the_bandwidth_has_changed(factor):
    robot = Streaming(0.01, 1e6)
    robot.link_within(10)
    robot.network.bandwidth *= factor
    robot.clock.run(30)
    assert robot.prober.profiles()[0].bandwidth_out == pytest.approx(factor * 1e6, rel=0.15)


def test_a_link_that_recovers_is_soon_measured_again_and_little_is_spent_until_then():
    robot = Streaming(0.005, 2.5e6)
    robot.link_within(10)
    for _ in range(3):
        robot.network.bandwidth = 4e4
        robot.clock.run(90)
        spent = robot.prober.spent_bytes
        robot.clock.run(60)
        assert robot.prober.profiles()[0].bandwidth_out == pytest.approx(4e4, rel=0.25)
        assert robot.prober.spent_bytes - spent < 0.11 * 4e4 * 60
        robot.network.bandwidth = 2.5e6
        robot.clock.run(8)
        assert robot.prober.profiles()[0].bandwidth_out > 2e6
