"""How the send window and the pace follow the link."""

import pytest

from roboalloc_ros.fleet.link.flow_control import SendWindow


def test_the_window_grows_on_prompt_receipts_and_shrinks_behind_a_queue():
    window = SendWindow()
    start = window.size
    window.confirm(16_000, window.round_trip)
    grown = window.size
    window.confirm(16_000, 1.0)
    assert start < grown > window.size


def test_the_window_opens_on_a_long_link_that_no_one_probes():
    window = SendWindow()
    for _ in range(20):
        window.confirm(window.piece, 0.4)
    assert window.size > 1_000_000


@pytest.mark.parametrize(("round_trip", "delay"), [(0.01, 0), (0.4, pytest.approx(0.75))])
def test_packets_to_a_far_peer_keep_to_the_bandwidth(round_trip, delay):
    window = SendWindow()
    window.learn(round_trip, 100_000)
    window.spend(80_000, now=5.0)
    assert window.delay(5.0) == delay


def test_the_first_transfer_to_a_far_peer_can_fill_the_link():
    window = SendWindow()
    window.learn(0.7, 110_000)
    start = window.size
    window.confirm(window.piece, 0.7 + window.piece / 110_000 + 0.12)
    assert window.size > start > 0.7 * 110_000


@pytest.mark.parametrize(("round_trip", "least"), [(0.7, 12_000), (0.01, 48_000)])
def test_late_receipts_close_the_window_further_on_a_far_link(round_trip, least):
    window = SendWindow()
    window.learn(round_trip, 100_000)
    for _ in range(100):
        window.confirm(window.piece, 5.0)
    assert window.size == least
