"""Values come back as they were sent, and damaged ones are refused."""

import array
import pickle
import random

import msgpack
import numpy as np
import pytest

from roboalloc_ros import PayloadError
from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.wire.codec import decode, encode


@pytest.mark.parametrize(
    "value", [None, True, -3, 0.1, "süd", b"\0", [1, [2]], {1: "a"}, array.array("h", [1, -2])]
)
def test_plain_values_come_back_equal(value):
    assert decode(encode(value)) == value


@pytest.mark.parametrize(
    "value",
    [
        np.arange(12, dtype=">i2").reshape(3, 4).T,
        np.zeros((0, 3)),
        np.array(1 + 2j),
        np.array([True]),
        np.ones(2, {"names": ["x", "n"], "formats": ["f4", "(3,)>u2"], "offsets": [0, 8]}),
    ],
)
def test_arrays_keep_shape_and_type_and_are_writable(value):
    back = decode(encode({"a": value}))["a"]
    np.testing.assert_array_equal(back, value, strict=True)
    assert back.flags.writeable


@pytest.mark.parametrize(
    "value",
    [object(), {1}, np.array([None]), 2**70, np.ma.array([1], mask=[1]), np.timedelta64(5, "ns")],
)
def test_what_cannot_travel_is_refused_with_what_can(value):
    with pytest.raises(PayloadError, match="numpy arrays or ROS messages"):
        encode(value)


@pytest.mark.parametrize(
    ("code", "content"),
    [(1, ("O", [1], bytes(8))), (1, ("f8", [9], b"")), (2, ("os/msg/System", {})), (9, 0)],
)
def test_malformed_extensions_are_refused(code, content):
    with pytest.raises(PayloadError):
        decode(msgpack.packb(msgpack.ExtType(code, msgpack.packb(content))))


def test_a_pickle_is_not_loaded():
    with pytest.raises(PayloadError):
        decode(pickle.dumps([1, 2, 3]))


def test_damage_gives_a_value_or_a_payload_error_and_nothing_else():
    chance = random.Random(0)
    blob = encode({"a": np.arange(4.0), "b": [array.array("B", b"xy"), "text"]})
    frame = b"".join(framing.pack({"k": 1}, [blob, b"z"]))
    refused = 0
    for read, whole in [(decode, blob), (framing.unpack, frame)] * 1000:
        damaged = bytearray(whole)
        for _ in range(2):
            damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        try:
            read(damaged)
        except PayloadError:
            refused += 1
    assert 100 < refused < 2000


def test_ros_messages_come_back_equal(ros):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
    from sensor_msgs.msg import CameraInfo, Image
    from std_srvs.srv import SetBool

    messages = [
        Image(height=1, width=2, data=b"ab"),
        CameraInfo(k=np.arange(9.0), d=[0.5]),
        DiagnosticArray(status=[DiagnosticStatus(level=b"\2", values=[KeyValue(key="k")])]),
        SetBool.Response(success=True),
    ]
    assert decode(encode(messages)) == messages
