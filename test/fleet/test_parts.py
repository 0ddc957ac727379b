"""Names, settings, saved state, link arithmetic and samples."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from roboalloc_ros import Algorithm, ProblemError, load
from roboalloc_ros.fleet.allocation.saved_state import SavedState
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.dispatch.reply_cache import ReplyCache
from roboalloc_ros.fleet.link.channel import Packet
from roboalloc_ros.fleet.link.emulation import EmulatedLink
from roboalloc_ros.fleet.link.flow_control import SendWindow
from roboalloc_ros.fleet.profiling.link_prober import bandwidth
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.fleet.workers.stages import sample_inputs
from roboalloc_ros.model.file import digest
from roboalloc_ros.model.parts import Sample

SAVED = Path(__file__).with_name("format_1")


@pytest.mark.parametrize(
    "name", ["pi-01", "007", "kamera_süd", "a b", "__", "机器", "a.local", "x" * 100]
)
def test_any_name_gives_a_ros_name(name):
    assert re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", names.token(name))


@pytest.mark.parametrize(
    ("topic", "path"),
    [
        ("image", "/pi_01/image"),
        ("/image", "/image"),
        ("/fleet/{robot}/a", "/fleet/pi_01/a"),
        ("{robot}/a", "/pi_01/a"),
    ],
)
def test_topics_of_a_robot(topic, path):
    assert names.robot_topic(topic, "pi-01") == path


def test_settings_take_whole_numbers_and_text_for_figures():
    settings = MachineSettings(failover_after=2, max_queue=3.0, probe_budget="1e3")
    assert list(
        map(repr, (settings.failover_after, settings.max_queue, settings.probe_budget))
    ) == ["2.0", "3", "1000.0"]
    for wrong in (math.nan, -1, "soon", []):
        with pytest.raises(ProblemError, match="failover_after"):
            MachineSettings(failover_after=wrong)


def test_a_tier_that_contradicts_the_file_is_refused():
    with pytest.raises(ProblemError, match="gives fog the tier 'fog', not 'cloud'"):
        identify(
            load(SAVED / "problem.yaml", live=True), MachineSettings(machine="fog", tier="cloud")
        )


@pytest.mark.parametrize(
    "content", [b"", b"{", b"[]", b"\xff\x00", b'{"format": 2}', b'{"format": 1}']
)
def test_unusable_state_is_set_aside_whole(tmp_path, content, caplog):
    path = tmp_path / "state.json"
    path.write_bytes(content)
    assert Store(path).load(lambda saved: saved["map"]) is None
    assert [each.read_bytes() for each in tmp_path.glob("state.damaged-*")] == [content]
    assert "set aside" in caplog.text


def test_state_that_cannot_be_saved_stops_nothing(tmp_path, caplog):
    (tmp_path / "file").touch()
    Store(tmp_path / "file" / "state.json").save(epoch=1)
    assert "cannot save" in caplog.text


def test_the_allocators_state_of_format_1_opens_whole(tmp_path):
    """The digest is part of the format: a saved map is followed only if it still matches."""
    file, text = load(SAVED / "problem.yaml", live=True), (SAVED / "allocator.json").read_text()
    (tmp_path / "state.json").write_text(text)
    state = SavedState(file, Store(tmp_path / "state.json"))
    assert (state.map.digest, state.pins, state.objective) == (
        digest(file),
        {"one": "fog"},
        "time",
    )
    state.save()
    assert json.loads((tmp_path / "state.json").read_text()) == json.loads(text)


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


def test_an_emulated_link_keeps_packets_in_order_when_its_latency_falls():
    loop, arrived = Loop(), []
    link = EmulatedLink(None, loop, MachineSettings())
    with loop.lock:
        for number, latency in enumerate((0.05, 0.0, 0.02, 0.001)):
            link.adjust(MachineSettings(emulate_latency=latency))
            link.receive(Packet("a", "b", number, 0, 1, False, b"x"), arrived.append)
    assert loop.wait_until(lambda: len(arrived) == 4, 60)
    loop.close()
    assert [packet.transfer for packet in arrived] == [0, 1, 2, 3]


def test_a_large_answer_is_kept_for_a_repeated_call_but_not_for_good():
    runs, timers, replies = [], [], []

    def submit(inputs, timeout, respond):
        runs.append(inputs)
        respond(Reply("ok", results={"same": bytes(10_000_000)}))

    problem = load(SAVED / "problem.yaml", live=True)
    reply_cache = ReplyCache(problem, submit, lambda seconds, function: timers.append(function))
    for retry in (False, True):
        reply_cache.call("id", retry, {}, 1.0, replies.append)
    assert (len(runs), len(replies)) == (1, 2)
    timers.pop()()
    reply_cache.call("id", True, {}, 1.0, replies.append)
    assert len(runs) == 2


def test_sample_files_are_read_by_their_kind(tmp_path):
    np.save(tmp_path / "a.npy", [1.5])
    (tmp_path / "b.json").write_text('{"k": 1}')
    (tmp_path / "c.jpg").write_bytes(b"\xff\xd8")
    first, *rest = sample_inputs(Algorithm("a", sample=Sample(files=(f"{tmp_path}/*",))))
    assert (first.tolist(), rest) == ([1.5], [{"k": 1}, b"\xff\xd8"])
