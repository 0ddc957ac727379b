"""The profile that Fast DDS is given."""

import os
import sys
from xml.etree import ElementTree

import pytest
from namespaces import run_alone
from preloads import IDLE

from roboalloc_ros.fleet.base.ros_installation import version_of
from roboalloc_ros.nodes.vendors import fast_dds

pytestmark = pytest.mark.usefixtures("on_fast_dds")
FIRST_RCLPY_OF_KILTED = 9
MACHINE_AND_DOCTOR = """
"$0" -m roboalloc_ros up machine idle.yaml --machine pi1 &
until "$0" -m roboalloc_ros doctor --json --timeout 1 | grep '"machines": ."pi1"'; do :; done
kill $! && wait
"""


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


@pytest.mark.parametrize(("version", "is_told"), [("9.4.7", True), ("9.4.10", False)])
def test_a_version_that_loses_bytes_is_told_by_a_machine_and_by_doctor(tmp_path, version, is_told):
    (share := tmp_path / "share/rmw_fastrtps_cpp").mkdir(parents=True)
    (share / "package.xml").write_text(f"<package><version>{version}</version></package>")
    (tmp_path / "idle.yaml").write_text(IDLE)
    overlay = os.pathsep.join(filter(None, (str(tmp_path), os.environ.get("AMENT_PREFIX_PATH"))))
    done = run_alone(
        "sh", "-c", MACHINE_AND_DOCTOR, sys.executable,
        cwd=tmp_path, AMENT_PREFIX_PATH=overlay, ROS_HOME=str(tmp_path),
    )  # fmt: skip
    assert [f"{version} can lose" in each for each in (done.stdout, done.stderr)] == [is_told] * 2
