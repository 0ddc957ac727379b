"""Names of machines and topics, as ROS accepts them."""

import re

import pytest

from roboalloc_ros.fleet.base import names


@pytest.mark.parametrize(
    "name", ["pi-01", "007", "kamera_süd", "a b", "__", "机器", "a.local", "x" * 100]
)
def test_any_name_gives_a_ros_name(name):
    assert re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", names.token(name))


@pytest.mark.parametrize(
    ("topic", "path"),
    [
        ("image", "image"),
        ("/image", "/image"),
        ("/fleet/{robot}/a", "/fleet/pi_01/a"),
        ("{robot}/a", "/pi_01/a"),
    ],
)
def test_topics_of_a_robot(topic, path):
    assert names.robot_topic(topic, "pi-01") == path
