"""Tune Fast DDS for a lossy network, unless the user has a profile of their own."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import psutil

from roboalloc_ros import __version__

_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_IP_AND_UDP_HEADERS = 28
_LEAST_MTU, _USUAL_MTU = 1200, 1500

# Fetching each peer's types, and quick heartbeats for the node graph, would swamp a starting fleet.
_PROFILES = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com"><profiles>
  <participant profile_name="roboalloc" is_default_profile="true"><rtps>
    <listenSocketBufferSize>4194304</listenSocketBufferSize>
    <propertiesPolicy><properties>{properties}
      <property><name>fastdds.type_propagation</name><value>disabled</value></property>
    </properties></propertiesPolicy>
  </rtps></participant>
  <data_writer profile_name="topic" is_default_profile="true">{writer}{topic_writer}</data_writer>
  <data_writer profile_name="ros_discovery_info">
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_writer>
  <data_writer profile_name="service">{writer}</data_writer>
  <data_writer profile_name="client">{writer}</data_writer>
  <data_reader profile_name="reader" is_default_profile="true">
    <times>
      <heartbeat_response_delay><sec>0</sec><nanosec>500000</nanosec></heartbeat_response_delay>
    </times>
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_reader>
</profiles></dds>
"""
# A lost packet is noticed at the writer's next heartbeat, which by default is 3 s away.
_WRITER = """
    <times>
      <heartbeat_period><sec>0</sec><nanosec>50000000</nanosec></heartbeat_period>
      <nack_response_delay><sec>0</sec><nanosec>500000</nanosec></nack_response_delay>
    </times>
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>"""
# A datagram above the MTU is lost whole with any one of its IP fragments.
_SMALL_DATAGRAMS = """
      <property><name>fastdds.max_message_size</name><value>{size}</value></property>"""
# A heartbeat amid a sample's fragments makes the reader ask again for those still under way.
_NO_PIGGYBACK = "<qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>"
_IN_VERSION_2 = {
    "heartbeat_period": "heartbeatPeriod",
    "nack_response_delay": "nackResponseDelay",
    "heartbeat_response_delay": "heartbeatResponseDelay",
}


@contextlib.contextmanager
def tuned() -> Iterator[None]:
    """Make the process's first node within this. Its children inherit nothing."""
    if any(os.environ.get(variable) for variable in _VARIABLES):
        yield
        return
    is_version_3 = _has_fast_dds_3()
    variable = _VARIABLES[0 if is_version_3 else 1]
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        file.write(_profiles(is_version_3))
        file.flush()
        os.environ[variable] = file.name
        try:
            yield
        finally:
            del os.environ[variable]


def software() -> str:
    """What must agree across a fleet."""
    from rclpy.utilities import get_rmw_implementation_identifier

    middleware = get_rmw_implementation_identifier()
    return f"roboalloc {__version__}, rclpy {_rclpy_version()}, {middleware}"


def _profiles(is_version_3: bool) -> str:
    local = _stays_on_this_machine()
    text = _PROFILES.format(
        properties="" if local else _SMALL_DATAGRAMS.format(size=_datagram_bytes()),
        writer=_WRITER,
        topic_writer="" if local else _NO_PIGGYBACK,
    )
    for key, old_key in () if is_version_3 else _IN_VERSION_2.items():
        text = text.replace(key, old_key)
    return text


def _stays_on_this_machine() -> bool:
    reaches_out = os.environ.get("ROS_STATIC_PEERS") or os.environ.get("ROS_DISCOVERY_SERVER")
    return os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST" and not reaches_out


def _datagram_bytes() -> int:
    """What fits every interface, a VPN's too. The smallest, such as CAN, carry no IP."""
    sizes = [each.mtu for each in psutil.net_if_stats().values() if each.isup]
    return min([_USUAL_MTU, *(mtu for mtu in sizes if mtu >= _LEAST_MTU)]) - _IP_AND_UDP_HEADERS


def _prefixes() -> list[Path]:
    listed = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return [Path(prefix) for prefix in (*listed, sys.prefix) if prefix]


def _has_fast_dds_3() -> bool:
    """The library was renamed with version 3, and so were the keys of its profiles."""
    places = ("lib/libfastdds.so*", "lib/*-linux-*/libfastdds.so*")
    return any(any(prefix.glob(place)) for prefix in _prefixes() for place in places)


def _rclpy_version() -> str:
    for prefix in _prefixes():
        with contextlib.suppress(OSError, ElementTree.ParseError):
            return ElementTree.parse(prefix / "share/rclpy/package.xml").findtext("version", "?")
    return "?"
