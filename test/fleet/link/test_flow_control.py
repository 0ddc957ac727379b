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


def carrying(bandwidth, window=None):
    window = window or SendWindow()
    window.learn(0.001, bandwidth)
    for _ in range(100):
        window.confirm(window.piece, 0.001 + window.piece / bandwidth)
    return window


def test_a_frame_goes_whole_on_a_cable_and_in_pieces_on_the_best_wifi():
    assert carrying(60e6).piece < 200_000 < 922_000 < carrying(300e6).piece


def test_a_receiver_with_a_small_buffer_is_not_overrun_again_and_again():
    window = carrying(300e6)
    for _ in range(10):
        window.count_losses(1, window.piece)
    for _ in range(100):
        window.count_losses(0, 1_000_000)
    assert carrying(300e6, window).size == pytest.approx(carrying(60e6).size, rel=0.02)
