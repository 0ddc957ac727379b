"""What Cyclone DDS is told."""

import mmap
from xml.etree import ElementTree

import pytest

from roboalloc_ros.fleet.base.ros_installation import has_loaded
from roboalloc_ros.nodes.vendors import cyclone


@pytest.fixture(autouse=True)
def deployed(monkeypatch):
    for name in ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delenv(cyclone.VARIABLE, raising=False)


def setting(path, participants=8):
    text = cyclone.fleet_environment(participants).get(cyclone.VARIABLE, "<nothing/>")
    return ElementTree.fromstring(text).findtext(f"Domain/{path}")


def test_usually_nothing():
    assert cyclone.fleet_environment(32) == {}


@pytest.mark.parametrize(("within", "allowed"), [("", "spdp"), ("LOCALHOST", None), ("OFF", None)])
def test_static_peers_get_no_multicast_and_no_range_is_widened(monkeypatch, within, allowed):
    monkeypatch.setenv("ROS_STATIC_PEERS", "10.8.0.1")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", within)
    assert setting("General/AllowMulticast") == allowed


def test_nor_is_the_older_way_of_staying_on_one_computer(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "10.8.0.1")
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    assert setting("General/AllowMulticast") is None


@pytest.mark.parametrize(("distribution", "named"), [("jazzy", ["127.0.0.1"]), ("humble", [])])
def test_a_hosted_nodes_domain_is_on_loopback_with_room(monkeypatch, distribution, named):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    monkeypatch.setenv(cyclone.VARIABLE, "file:///etc/with_peers.xml")
    found = ElementTree.fromstring(cyclone.loopback_environment(5000)[cyclone.VARIABLE])
    assert [each.get("address") for each in found.iter("NetworkInterface")] == named
    assert found.find(".//SocketReceiveBufferSize").get("max") == "5000B"


@pytest.mark.parametrize(("version", "delay"), [("11.0.1", "inf"), ("0.10.5", None)])
def test_static_peers_are_kept_for_good_by_a_version_that_knows_the_key(
    monkeypatch, tmp_path, version, delay
):
    if has_loaded("libddsc"):
        pytest.skip("this process has a Cyclone DDS already")
    monkeypatch.setenv("ROS_STATIC_PEERS", "10.8.0.1")
    (library := tmp_path / f"libddsc.so.{version}").write_bytes(b"0")
    with library.open("r+b") as file, mmap.mmap(file.fileno(), 0):
        assert setting("Discovery/InitialLocatorPruneDelay", participants=40) == delay
        assert setting("Discovery/MaxAutoParticipantIndex", participants=40) == "40"


def test_a_crowded_host_gets_room():
    assert setting("Discovery/MaxAutoParticipantIndex", participants=40) == "40"


def test_the_users_settings_come_last(monkeypatch):
    monkeypatch.setenv(cyclone.VARIABLE, "file:///etc/cyclone.xml")
    ours, theirs = cyclone.fleet_environment(40)[cyclone.VARIABLE].split(",")
    assert (ours.startswith("<CycloneDDS>"), theirs) == (True, "file:///etc/cyclone.xml")
