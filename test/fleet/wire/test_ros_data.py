"""ROS messages from plain data."""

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
