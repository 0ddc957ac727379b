"""ROS messages from plain data."""

import array

import numpy as np
import pytest

from roboalloc_ros import PayloadError
from roboalloc_ros.fleet.wire import ros_data


def test_a_message_is_made_from_fields_and_wrong_ones_are_named(ros):
    from geometry_msgs.msg import PointStamped
    from std_msgs.msg import Float64, Int32

    assert ros_data.to_message(Float64, 2).data == 2.0
    assert ros_data.to_message(PointStamped, {"point": {"x": 1}}).point.x == 1.0
    with pytest.raises(PayloadError, match="did you mean 'point'"):
        ros_data.to_message(PointStamped, {"pont": {}})
    for wrong in ("1", 0.5, 2**40):
        with pytest.raises(PayloadError, match="is a int32"):
            ros_data.to_message(Int32, wrong)


DEPTH = np.array([[2000, 0], [1, 65535]], np.uint16)
POINTS = np.float32([[1, 2, 3]])
RECORDS = np.array([(1.5, 7)], [("x", "f4"), ("ring", "u2")])


def made(name, /, **fields):
    return ros_data.to_message(ros_data.interface(name.replace("/", "/msg/")), fields)


def image(data, encoding, step, **more):
    return made(
        "sensor_msgs/Image", data=data, height=2, width=2, encoding=encoding, step=step, **more
    )


def cloud(data, step, *types):
    fields = [{"datatype": each} for each in types]
    return made("sensor_msgs/PointCloud2", data=data, height=1, row_step=step, fields=fields)


@pytest.mark.parametrize(
    ("make", "content"),
    [
        (lambda: image(DEPTH, "16UC1", 4), DEPTH.tobytes()),
        (lambda: image(DEPTH // 300, "mono16", 4), (DEPTH // 300).tobytes()),
        (lambda: image(DEPTH, "16UC1", 0), DEPTH.tobytes()),
        (lambda: image(DEPTH.T, "16UC1", 4), DEPTH.T.copy().tobytes()),
        (lambda: image(DEPTH.astype(">u2"), "16UC1", 4), DEPTH.tobytes()),
        (lambda: image(DEPTH, "16UC1", 4, is_bigendian=1), DEPTH.byteswap().tobytes()),
        (lambda: image(array.array("H", DEPTH.ravel()), "16UC1", 4), DEPTH.tobytes()),
        (lambda: image(DEPTH.astype("f4"), "32FC1", 8), DEPTH.astype("f4").tobytes()),
        (lambda: image(np.int8([-1, 0, 1, 2]), "8SC1", 2), b"\xff\0\1\2"),
        (lambda: image(np.eye(2, dtype=int), "mono8", 2), b"\1\0\0\1"),
        (lambda: image(np.arange(8), "16UC1", 4), bytes(range(8))),
        (lambda: cloud(POINTS, 12), POINTS.tobytes()),
        (lambda: cloud(POINTS, 12, 7, 7, 7), POINTS.tobytes()),
        (lambda: cloud(RECORDS, 6, 7, 4), RECORDS.tobytes()),
    ],
)
def test_an_array_becomes_the_bytes_that_its_message_describes(ros, make, content):
    assert make().data.tobytes() == content


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: image(DEPTH, "mono8", 2), "2000 does not fit"),
        (lambda: image(DEPTH / 65535, "mono8", 2), "does not fit"),
        (lambda: image(DEPTH.astype("i4"), "32FC1", 8), "int32, and '32FC1' means float32"),
        (lambda: image(DEPTH.astype(float), "32FC1", 8), "float64, and '32FC1' means float32"),
        (lambda: image(DEPTH, "16UC1", 2), "8 bytes, and its height and step ask for 4"),
        (lambda: image(DEPTH, "", 4), "needs an 'encoding'"),
        (lambda: cloud(POINTS.astype(float), 12), "24 bytes"),
        (lambda: cloud(POINTS.astype("i4"), 12, 7, 7, 7), "'fields' means float32"),
        (lambda: made("std_msgs/Int8MultiArray", data=np.uint8([200])), "200 does not fit"),
        (lambda: made("std_msgs/UInt64MultiArray", data=np.int64([-1])), "-1 does not fit"),
        (lambda: made("std_msgs/Int32MultiArray", data=[0.5]), "0.5 does not fit"),
        (lambda: made("std_msgs/Float32MultiArray", data=[1e39]), "does not fit"),
        (lambda: made("std_msgs/Float64MultiArray", data=["1"]), "real numbers"),
        (lambda: made("std_msgs/Float64MultiArray", data=[None]), "real numbers"),
        (lambda: made("std_msgs/Float64MultiArray", data=np.array([1j])), "real numbers"),
        (lambda: made("std_msgs/Float32", data=1e39), "too large"),
        (lambda: made("std_msgs/Bool", data=2), "from 0 to 1"),
        (lambda: made("std_msgs/String", data=b"x"), "no text"),
        (lambda: made("unique_identifier_msgs/UUID", uuid=np.full(16, 256)), "256 does not fit"),
        (lambda: made("sensor_msgs/CameraInfo", k=np.eye(2)), "4 values"),
        (lambda: made("sensor_msgs/JointState", name="elbow"), "no list"),
        (lambda: made("rcl_interfaces/ParameterDescriptor", integer_range=[{}, {}]), "2 values"),
    ],
)
def test_what_would_arrive_changed_is_refused(ros, make, cause):
    with pytest.raises(PayloadError, match=cause):
        make()


def test_other_arrays_keep_their_values(ros):
    assert made("std_msgs/ByteMultiArray", data=b"ab").data == [b"a", b"b"]
    assert list(made("std_msgs/Float32MultiArray", data=np.uint8([1, 2])).data) == [1.0, 2.0]
    assert list(made("std_msgs/UInt8MultiArray", data=np.uint16([1, 2])).data) == [1, 2]
    assert list(made("std_msgs/UInt64MultiArray", data=[1, 2**64 - 1]).data) == [1, 2**64 - 1]
    assert list(made("sensor_msgs/CameraInfo", k=np.eye(3)).k) == [1, 0, 0, 0, 1, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("own", "filled"),
    [
        ({}, ("camera", 5)),
        ({"frame_id": "map"}, ("map", 5)),
        ({"stamp": {"nanosec": 1}}, ("camera", 1e-9)),
        ({"frame_id": "map", "stamp": {"sec": -3}}, ("map", -3)),
    ],
)
def test_a_header_is_filled_only_where_it_is_empty(ros, own, filled):
    result = made("geometry_msgs/PoseStamped", header=own)
    ros_data.fill_header(result, made("std_msgs/Header", frame_id="camera", stamp={"sec": 5}))
    assert (result.header.frame_id, ros_data.stamp_of(result) / 1e9) == filled
