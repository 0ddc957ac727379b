"""The profile that Fast DDS is given."""

import sys
from xml.etree import ElementTree

import pytest

from roboalloc_ros.fleet.base.ros_installation import version_of
from roboalloc_ros.nodes.vendors import fast_dds

pytestmark = pytest.mark.usefixtures("on_fast_dds")
FIRST_RCLPY_OF_KILTED = 9


@pytest.fixture
def profiles(monkeypatch):
    def parsed(**variables):
        deployed = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_STATIC_PEERS": "10.8.0.1"}
        for name, value in (deployed | variables).items():
            monkeypatch.setenv(name, value)
        return ElementTree.fromstring(fast_dds.network_profiles(participants=13))

    return parsed


def test_static_peers_are_searched_as_far_as_asked(profiles):
    assert profiles().findtext(".//{*}maxInitialPeersRange") == "13"


@pytest.mark.parametrize(
    "chosen",
    [{"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"}],
)
def test_no_transport_is_added_to_those_that_ros_or_the_user_chose(profiles, chosen):
    assert profiles(**chosen).find(".//{*}userTransports") is None


def test_writers_fit_the_mtu_without_the_participants_properties(profiles):
    """With security on, ROS replaces those."""
    found = profiles()
    size = found.findtext(
        ".//{*}participant//{*}property[{*}name='fastdds.max_message_size']/{*}value"
    )
    sizes = {
        writer.get("profile_name"): writer.findtext(".//{*}property/{*}value")
        for writer in found.iterfind(".//{*}data_writer")
    }
    assert 0 < int(size) < 1500
    assert [sizes[name] for name in ("topic", "service", "client")] == [size] * 3


def test_the_version_is_known_where_no_ament_prefix_holds_the_library(monkeypatch, tmp_path):
    """So it is in a workspace that was built from source."""
    is_kilted = int(version_of("rclpy").partition(".")[0]) >= FIRST_RCLPY_OF_KILTED
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert fast_dds.is_version_3() == is_kilted
