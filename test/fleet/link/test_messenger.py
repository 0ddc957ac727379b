"""Values are coded where that pays, and lose detail only where the file permits it."""

import dataclasses
import random

import pytest
from photographs import photograph
from virtual_network import VirtualNetwork

from roboalloc_ros import loads
from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.link.cargo import input_cargo, output_cargo
from roboalloc_ros.fleet.link.coding_costs import ANY_VALUE, Cargo
from roboalloc_ros.fleet.link.messenger import CodedBlob, CodingNote, Messenger
from roboalloc_ros.fleet.wire import codec, framing
from roboalloc_ros.fleet.wire.peer_messages import Fetched, PartedWork, PartLabel, Work

PHOTOGRAPH = codec.encode(photograph())
TEXT = codec.encode("the same words again " * 20_000)
EXACT, LOSSY = Cargo("a", "input"), Cargo("a", "input", 90)


class Pair(VirtualNetwork):
    def __init__(self, **link):
        super().__init__(**link)
        self.got = []
        self.fog = fog = Messenger(self.loop, self.channel("fog"), "digest")
        fog.on(Fetched, lambda sender, header, blobs: self.got.append(list(map(bytes, blobs))))
        self.robot = Messenger(self.loop, self.channel("robot"), "digest")

    def carry(self, blobs, cargo):
        """The bytes that it took."""
        before = self.robot.channel.sent_bytes
        self.robot.send("fog", Fetched("a"), blobs, "tag", cargo)
        self.clock.run(2)
        return self.robot.channel.sent_bytes - before


def test_each_blob_is_coded_as_its_cargo_permits():
    pair = Pair()
    sent = pair.carry([TEXT, PHOTOGRAPH, b"small"], [ANY_VALUE, LOSSY, EXACT])
    ((text, image, small),) = pair.got
    assert (text, small, len(image)) == (TEXT, b"small", len(PHOTOGRAPH))
    assert image != PHOTOGRAPH
    assert sent < len(PHOTOGRAPH) / 5


@pytest.mark.parametrize(("bandwidth", "cargo"), [(1e10, [LOSSY]), (2.5e6, [])])
def test_nothing_is_coded_on_a_link_that_is_quicker_without_nor_in_a_probe(bandwidth, cargo):
    pair = Pair(bandwidth=bandwidth)
    assert pair.carry([PHOTOGRAPH], cargo) > len(PHOTOGRAPH)
    assert pair.got == [[PHOTOGRAPH]]


def test_values_that_do_not_shrink_are_no_longer_coded_until_a_trial_shows_that_they_do():
    pair, noise = Pair(), random.Random(0).randbytes(100_000)
    pair.carry([noise], [EXACT])
    assert (pair.got, pair.robot.costs.pays(EXACT, 100_000, 2.5e6)) == ([[noise]], False)
    pair.robot.costs.try_out(EXACT, TEXT)
    pair.clock.run(0.1)
    assert pair.carry([TEXT], [EXACT]) < 1_000


def test_coding_holds_up_nothing_and_counts_as_progress_until_it_is_cancelled():
    pair, waiting = Pair(), []
    pair.loop.in_background = lambda work, done: waiting.append(lambda: done(work()))
    pair.carry([TEXT], [EXACT])
    pair.carry([b"small"], [EXACT])
    assert (pair.got, pair.robot.is_moving("tag", 0.5)) == ([[b"small"]], True)
    pair.robot.cancel("tag")
    waiting.pop()()
    assert pair.robot.channel.sent_bytes < 100
    assert not pair.robot.is_moving("tag", 0.5)


@pytest.mark.parametrize("label", [CodedBlob(1, 10, False), CodedBlob(0, 200_000_000, False)])
def test_a_parcel_that_claims_too_much_is_refused_before_it_is_decoded(label):
    envelope = ("Fetched", "digest", Fetched("a"), CodingNote("", (label,)))
    with pytest.raises(PayloadError, match="incomplete, or too large"):
        Pair().channels["fog"].deliver("robot", b"".join(framing.pack(envelope, [b"x"])))


WORK = Work("a.1", "robot", 1.0, ("see",), ("fog",), ("see",))
TRIAL = dataclasses.replace(WORK, skipped=("see",))
LABEL = PartLabel("see", "in", "", False, False)


@pytest.mark.parametrize(
    ("header", "is_for_any_release"),
    [
        (WORK, True),
        (PartedWork(WORK, (LABEL,)), True),
        (TRIAL, False),
        (PartedWork(TRIAL, (LABEL,)), False),
        (PartedWork(WORK, (LABEL, dataclasses.replace(LABEL, twin=1))), False),
    ],
)
def test_work_that_an_earlier_release_would_do_wrongly_is_of_no_kind_that_it_knows(
    header, is_for_any_release
):
    pair, got, parcels = Pair(), [], []
    pair.fog.on(type(header), lambda sender, header, blobs: got.append(header))
    pair.robot.channel.send = lambda peer, parcel, *_: parcels.append(parcel)
    pair.robot.send("fog", header)
    pair.fog.channel.deliver("robot", *parcels)
    (kind, *_), _ = framing.unpack(*parcels)
    assert (got, kind in ("Work", "PartedWork")) == ([header], is_for_any_release)


def test_a_parcel_with_a_critical_field_of_a_later_release_is_refused():
    parcel = b"".join(framing.pack(("Fetched+novelty", "digest", Fetched("a"))))
    with pytest.raises(PayloadError, match="no known kind"):
        Pair().fog.channel.deliver("robot", parcel)


@pytest.mark.parametrize(
    ("takers", "quality"),
    [(["rough"], 50), (["rough", "fine"], 90), (["fine", "exact"], 0), ([], 0)],
)
def test_an_output_loses_only_what_all_its_takers_permit(takers, quality):
    problem = loads(
        """algorithms:
  source: {run: "m:f"}
  rough: {run: "m:f", after: source, compress: {quality: 50}}
  fine: {run: "m:f", after: source, compress: jpeg}
  exact: {run: "m:f", after: source}""",
        live=True,
    )
    assert output_cargo(problem, "source", takers).quality == quality
    assert [input_cargo(problem, name).quality for name in ("source", "rough")] == [0, 50]
