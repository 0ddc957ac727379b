"""A running fleet keeps its names, types, QoS and JSON fields. The demo's tests hold the demo's."""

import array
import contextlib

import live_interface
import msgpack
import numpy as np
import pytest
from harness import PATIENCE, until
from releases import RELEASES, losses, recorded


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    """One for all records. A release's file adds to the one before, so the longest has all keys."""
    files = (release / "fleet.yaml" for release in RELEASES)
    return new_module_fleet(max(files, key=lambda file: file.stat().st_size))


@pytest.fixture(scope="module")
def answers(fleet):
    return live_interface.use(fleet)


def test_parameters_diagnostics_and_json_fields(release, answers):
    assert losses(recorded(release, "live")["answers"], answers) == []


def test_nodes_topics_and_services(release, fleet, answers):
    node, released = fleet.node().node, recorded(release, "live")["graph"]
    # Discovery takes a while. If it never ends, the assertion below names what is missing.
    with contextlib.suppress(AssertionError):
        until(lambda: not losses(released, live_interface.graph(node)))
    assert losses(released, live_interface.graph(node)) == []


def test_a_caller_in_another_language_keeps_its_encoding(fleet, answers):
    from roboalloc.msg import Value
    from roboalloc.srv import Run

    def extension(code, *parts):
        return msgpack.ExtType(code, msgpack.packb(parts))

    numbers = np.array([[1.5, 2.0]], "<f4")
    sent = [
        extension(1, "<f4", [1, 2], numbers.tobytes()),
        extension(2, "std_msgs/msg/String", {"data": "süd"}),
        extension(3, "B", b"\1\2"),
    ]
    data = array.array("B", msgpack.packb(sent))
    request = Run.Request(id="one", inputs=[Value(algorithm="first", data=data)])
    response = fleet.remote._call(Run, "pi_01/run", request, PATIENCE, PATIENCE, repeat=True)
    assert response.code == "ok", response.message
    assert msgpack.unpackb(response.results[0].data) == sent
