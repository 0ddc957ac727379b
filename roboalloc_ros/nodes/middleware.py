"""Tune Fast DDS for a lossy network, unless the user has a profile of their own."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")

# A lost packet is noticed at the writer's next heartbeat, which by default is 3 s away.
_PROFILES = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com"><profiles>
  <participant profile_name="roboalloc" is_default_profile="true"><rtps>
    <listenSocketBufferSize>4194304</listenSocketBufferSize>{small_datagrams}
  </rtps></participant>
  <data_writer profile_name="roboalloc_writer" is_default_profile="true">
    <times>
      <heartbeat_period><sec>0</sec><nanosec>50000000</nanosec></heartbeat_period>
      <nack_response_delay><sec>0</sec><nanosec>500000</nanosec></nack_response_delay>
    </times>
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_writer>
  <data_reader profile_name="roboalloc_reader" is_default_profile="true">
    <times>
      <heartbeat_response_delay><sec>0</sec><nanosec>500000</nanosec></heartbeat_response_delay>
    </times>
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_reader>
</profiles></dds>
"""
_RENAMED = {
    "heartbeat_period": "heartbeatPeriod",
    "nack_response_delay": "nackResponseDelay",
    "heartbeat_response_delay": "heartbeatResponseDelay",
}
# A datagram above the MTU is lost whole with any one of its IP fragments.
_SMALL_DATAGRAMS = """
    <propertiesPolicy><properties>
      <property><name>fastdds.max_message_size</name><value>1380</value></property>
    </properties></propertiesPolicy>"""


@contextlib.contextmanager
def tuned() -> Iterator[None]:
    """Make the process's first node within this. Its children inherit nothing."""
    if any(os.environ.get(variable) for variable in _VARIABLES):
        yield
        return
    is_version_3 = _fast_dds_major() >= 3
    variable = _VARIABLES[0 if is_version_3 else 1]
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        small = "" if stays_on_this_machine() else _SMALL_DATAGRAMS
        profiles = _PROFILES.format(small_datagrams=small)
        for key, in_version_2 in () if is_version_3 else _RENAMED.items():
            profiles = profiles.replace(key, in_version_2)
        file.write(profiles)
        file.flush()
        os.environ[variable] = file.name
        try:
            yield
        finally:
            del os.environ[variable]


def stays_on_this_machine() -> bool:
    local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
    return local and not (
        os.environ.get("ROS_STATIC_PEERS") or os.environ.get("ROS_DISCOVERY_SERVER")
    )


def software() -> str:
    """What must agree across a fleet."""
    from rclpy.utilities import get_rmw_implementation_identifier

    from roboalloc_ros import __version__

    return (
        f"roboalloc {__version__}, rclpy {_rclpy_version()}, {get_rmw_implementation_identifier()}"
    )


def _prefixes() -> list[Path]:
    listed = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return [Path(prefix) for prefix in (*listed, sys.prefix) if prefix]


def _fast_dds_major() -> int:
    """The library was renamed with version 3, and so were the keys of its profiles."""
    places = ("lib/libfastdds.so*", "lib/*-linux-*/libfastdds.so*")
    return 3 if any(any(p.glob(place)) for p in _prefixes() for place in places) else 2


def _rclpy_version() -> str:
    for prefix in _prefixes():
        with contextlib.suppress(OSError, ElementTree.ParseError):
            return ElementTree.parse(prefix / "share/rclpy/package.xml").findtext("version", "?")
    return "?"
