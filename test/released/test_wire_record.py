"""Neighbouring releases work together: each reads what the other sends."""

import base64
import json

import pytest
import wire_record
from releases import losses
from virtual_network import VirtualNetwork
from wire_record import DOCUMENTS, LARGE, SMALL, as_json, messenger_of

from roboalloc_ros.fleet.link.packets import Packet
from roboalloc_ros.fleet.wire import documents, framing
from roboalloc_ros.fleet.wire.protocol import FIRST_COMPATIBLE, PROTOCOL


@pytest.fixture(params=range(max(FIRST_COMPATIBLE, PROTOCOL - 1), PROTOCOL + 1))
def record(request):
    return json.loads((wire_record.FOLDER / f"protocol_{request.param}.json").read_text())


def received_of(packets):
    network = VirtualNetwork()
    messenger_of(network, "old")
    messenger, received = messenger_of(network, "new")
    for each in (x for x in packets if x["sender"] == "old"):
        messenger.channel.receive(Packet(**each | {"data": base64.b64decode(each["data"])}))
    network.clock.run(1)
    ((header, blobs),) = received
    return as_json(header), blobs


def test_every_recorded_parcel_is_read_whole(record):
    assert {"Work", "StreamInput", "coded"} <= record["packets"].keys()
    for name, parcel in record["packets"].items():
        header, blobs = received_of(parcel["packets"])
        for marks in header.get("work", header).get("marks", {}).values():
            del marks[1:]  # the receiver adds its own
        assert losses(parcel["header"], header) == [], name
        assert blobs == [LARGE if name == "coded" else SMALL], name


def test_every_recorded_document_is_read_whole(record):
    for name, fields in record["sealed"].items():
        read = documents.opened(DOCUMENTS[name], documents.Document(**fields))
        assert losses(json.loads(fields["content"]), as_json(read)) == []


def test_that_release_still_gets_all_that_it_needs_and_need_send_nothing_new(record):
    assert losses(record["records"], wire_record.records()) == []
    now = wire_record.sealed()
    for name, fields in record["sealed"].items():
        assert now[name]["version"] <= fields["version"]
        assert losses(json.loads(fields["content"]), json.loads(now[name]["content"])) == []


def test_parcels_are_framed_as_that_release_reads_them(record):
    now = wire_record.packets()
    for name, parcel in record["packets"].items():
        if name != "coded":
            old, new = (x["packets"][0] for x in (parcel, now[name]))
            (was, _), (is_now, _) = (
                framing.unpack(base64.b64decode(x["data"])) for x in (old, new)
            )
            assert is_now[0].split("+")[0] == was[0].split("+")[0]
            assert losses(was[1:], is_now[1:]) == [], name


def test_both_give_an_algorithm_one_version(record):
    assert wire_record.versions() == record["versions"]


def test_what_a_later_release_adds_is_skipped(record):
    (packet,) = record["packets"]["Cancel"]["packets"]
    (kind, origin, fields), blobs = framing.unpack(base64.b64decode(packet["data"]))
    data = b"".join(framing.pack((kind, origin, fields | {"novel": [1]}), blobs))
    later = packet | {"data": base64.b64encode(data), "total": len(data)}
    assert received_of([later]) == received_of([packet])
    later_document = documents.Document(1, "new", 1, '{"serial": 4, "novel": {}}')
    assert documents.opened(DOCUMENTS["Directive"], later_document).serial == 4
