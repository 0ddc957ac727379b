"""The XML profile that fits Fast DDS to a lossy network, and what is known of the installed one."""

from __future__ import annotations

import contextlib
import ctypes
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from roboalloc_ros.fleet.base.domains import changed_environment
from roboalloc_ros.fleet.base.folders import choose_temporary_folder
from roboalloc_ros.fleet.base.ros_installation import has_loaded, version_of
from roboalloc_ros.nodes.vendors import rmw

PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
MOST_PARTICIPANTS = 101
"""A further one starts with no port to listen on, and says nothing of it."""

_TRANSPORTS_VARIABLE, _UDP = "FASTDDS_BUILTIN_TRANSPORTS", "UDPv4"
_OUR_SUFFIX = ".by-roboalloc.xml"
_IP_AND_UDP_HEADERS = 28
_LEAST_MTU, _USUAL_MTU = 1200, 1500
_LOOPBACK, _EVERY_ADDRESS = "127.0.0.1", "0.0.0.0"
_LIBRARY = re.compile(r"/.*/lib(?:fastdds|fastrtps)\.so.*")
_UPDATE_INTERFACES = "_ZN8eprosima10SystemInfo17update_interfacesEv"  # static, with no arguments
# The first versions in which a uint8[] takes a path of its own; 9.4.9 and 9.5.2 mend that.
_RMW, _LOSING_BYTES = "rmw_fastrtps_cpp", ("9.4.6", "9.4.7", "9.4.8", "9.5.0", "9.5.1")

# Fetching each peer's types, and quick heartbeats for the node graph, would swamp a starting fleet.
_PROFILES = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com"><profiles>{transports}
  <participant profile_name="roboalloc" is_default_profile="true"><rtps>{participant}
    <propertiesPolicy><properties>{small_datagrams}
      <property><name>fastdds.type_propagation</name><value>disabled</value></property>
    </properties></propertiesPolicy>
  </rtps></participant>
  <data_writer profile_name="topic" is_default_profile="true">{writer}{no_piggyback}</data_writer>
  <data_writer profile_name="ros_discovery_info">{no_piggyback}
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
# A lost packet is noticed at the writer's next heartbeat, which by default is 3 s away. But
# each heartbeat within a round trip has it sent once more, which a slow, far link cannot bear.
_WRITER = """
    <times>
      <heartbeat_period><sec>0</sec><nanosec>100000000</nanosec></heartbeat_period>
      <nack_response_delay><sec>0</sec><nanosec>500000</nanosec></nack_response_delay>
    </times>
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>"""
# A datagram above the MTU is lost whole with any one of its IP fragments. The transport's own limit
# will not do, since that also refuses the larger datagrams of other nodes.
_SMALL_DATAGRAMS = """
      <property><name>fastdds.max_message_size</name><value>{size}</value></property>"""
# With security on, ROS replaces the participant's properties, but not those of its writers.
_WRITERS_PROPERTIES = """
    <propertiesPolicy><properties>{}</properties></propertiesPolicy>"""
# A heartbeat amid a sample's fragments makes the reader ask again for those still under way.
# One with a leaving process's last word on the node graph has peers answer just as its writer
# goes, which can deadlock Fast DDS in them.
_NO_PIGGYBACK = "<qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>"
# Shared memory drops camera frames above 512 kB, and can lose a port for good when many processes
# come and go. Where ROS insists on it, it is only left unannounced.
_BY_UDP_ONLY = """
    <defaultUnicastLocatorList>
      <locator><udpv4><address>{address}</address></udpv4></locator>
    </defaultUnicastLocatorList>"""
# The built-in transport looks for only the first four participants of each static peer.
_FAR_SIGHTED_TRANSPORT = """
  <transport_descriptors><transport_descriptor>
    <transport_id>peers</transport_id><type>UDPv4</type>
    <maxInitialPeersRange>{participants}</maxInitialPeersRange>
  </transport_descriptor></transport_descriptors>"""
_BY_THAT_TRANSPORT = """
    <userTransports><transport_id>peers</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>"""
_IN_VERSION_2 = {
    "heartbeat_period": "heartbeatPeriod",
    "nack_response_delay": "nackResponseDelay",
    "heartbeat_response_delay": "heartbeatResponseDelay",
}


def network_profiles(participants: int) -> str:
    """For a process of the fleet, which looks for that many participants on each static peer."""
    size = "" if stays_on_this_machine() else _SMALL_DATAGRAMS.format(size=_datagram_bytes())
    if _looks_for_static_peers():
        transport = _FAR_SIGHTED_TRANSPORT.format(participants=participants)
        return _profiles(_BY_THAT_TRANSPORT, transport, size)
    return _profiles(_locators(), small_datagrams=size)


def local_profiles(participant: str = "") -> str:
    """For a process whose data stays on its computer. `participant` has further XML for it."""
    return _profiles(participant + _locators())


@contextlib.contextmanager
def using(profiles: str) -> Iterator[None]:
    """Fast DDS reads them when the process makes its first node, and keeps them for good."""
    choose_temporary_folder()
    with tempfile.NamedTemporaryFile("w", suffix=_OUR_SUFFIX) as file:
        file.write(profiles)
        file.flush()
        added = {profile_variable(): file.name}
        if not has_own_transports():
            added[_TRANSPORTS_VARIABLE] = _UDP
        with changed_environment(added):
            yield


def read_addresses_again() -> bool:
    """For the participants to come. Fast DDS reads them once in a process, and ROS has no call."""
    if library := _LIBRARY.search(Path("/proc/self/maps").read_text(errors="replace")):
        with contextlib.suppress(OSError, AttributeError):
            update = ctypes.CDLL(library[0])[_UPDATE_INTERFACES]
            update.restype = ctypes.c_bool
            return rmw.is_fast_dds() and update()
    return False


def known_fault() -> str:
    """What no setting gets round in the installed version; else empty."""
    if rmw.name() != _RMW or (version := version_of(_RMW)) not in _LOSING_BYTES:
        return ""
    return (
        f"{_RMW} {version} can lose or hold back messages that have a uint8[], such as images and "
        "roboalloc's own packets; upgrade it to 9.4.9 (on Rolling, 9.5.2), or use Cyclone DDS"
    )


def profile_variable() -> str:
    return PROFILE_VARIABLES[0 if is_version_3() else 1]


def is_tunable() -> bool:
    """Whether it is the middleware, and the user has given it no profile."""
    files = filter(None, map(os.environ.get, PROFILE_VARIABLES))
    return rmw.is_fast_dds() and all(file.endswith(_OUR_SUFFIX) for file in files)


def has_own_transports() -> bool:
    return os.environ.get(_TRANSPORTS_VARIABLE, "") not in ("", _UDP)


def ros_adds_shared_memory() -> bool:
    """In this range ROS chooses the transports, whatever the profile and the environment say."""
    return os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"


def is_version_3() -> bool:
    """The library was renamed with version 3, and so were the keys of its profiles."""
    return rmw.is_fast_dds() and has_loaded(r"libfastdds\.so")


def _profiles(participant: str, transports: str = "", small_datagrams: str = "") -> str:
    text = _PROFILES.format(
        transports=transports,
        participant=participant,
        small_datagrams=small_datagrams,
        writer=_WRITER + (_WRITERS_PROPERTIES.format(small_datagrams) if small_datagrams else ""),
        no_piggyback=_NO_PIGGYBACK,
    )
    return for_this_version(text)


def for_this_version(profiles: str) -> str:
    """They are written with the names of version 3."""
    for key, old_key in () if is_version_3() else _IN_VERSION_2.items():
        profiles = profiles.replace(key, old_key)
    return profiles


def _locators() -> str:
    if not ros_adds_shared_memory():
        return ""
    return _BY_UDP_ONLY.format(address=_LOOPBACK if stays_on_this_machine() else _EVERY_ADDRESS)


def _looks_for_static_peers() -> bool:
    """Whether it does so by a transport that is ours to choose."""
    is_chosen = ros_adds_shared_memory() or has_own_transports() or os.environ.get("ROS2_EASY_MODE")
    return bool(os.environ.get("ROS_STATIC_PEERS")) and not is_chosen


def stays_on_this_machine() -> bool:
    reaches_out = os.environ.get("ROS_STATIC_PEERS") or os.environ.get("ROS_DISCOVERY_SERVER")
    return ros_adds_shared_memory() and not reaches_out


def _datagram_bytes() -> int:
    """What fits every interface, a VPN's too. The smallest, such as CAN, carry no IP."""
    sizes = [each.mtu for each in psutil.net_if_stats().values() if each.isup]
    return min([_USUAL_MTU, *(mtu for mtu in sizes if mtu >= _LEAST_MTU)]) - _IP_AND_UDP_HEADERS
