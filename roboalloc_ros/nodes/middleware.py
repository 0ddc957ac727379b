"""Tune Fast DDS for a lossy network, unless the user has a profile of their own."""

from __future__ import annotations

import contextlib
import os
import socket
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import psutil

from roboalloc_ros import __version__
from roboalloc_ros.fleet.base.domains import changed_environment
from roboalloc_ros.fleet.base.ros_installation import prefixes, version_of
from roboalloc_ros.model.units import format_bytes

PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_PATIENT_SERVICE = Path(__file__).with_name("patient_service.xml")
_PATIENT_SERVICE_BY_UDP = Path(__file__).with_name("patient_service_by_udp.xml")
_RECEIVE_BUFFER_BYTES, _ENOUGH_FOR_FRAMES = 16 << 20, 4 << 20
_BUFFER_CAP = Path("/proc/sys/net/core/rmem_max")
_ENVIRONMENT = threading.Lock()
_IP_AND_UDP_HEADERS = 28
_LEAST_MTU, _USUAL_MTU = 1200, 1500
_LOOPBACK, _EVERY_ADDRESS = "127.0.0.1", "0.0.0.0"

# Fetching each peer's types, and quick heartbeats for the node graph, would swamp a starting fleet.
_PROFILES = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com"><profiles>
  <participant profile_name="roboalloc" is_default_profile="true"><rtps>{locators}
    <propertiesPolicy><properties>{properties}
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
# A datagram above the MTU is lost whole with any one of its IP fragments.
_SMALL_DATAGRAMS = """
      <property><name>fastdds.max_message_size</name><value>{size}</value></property>"""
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
_IN_VERSION_2 = {
    "heartbeat_period": "heartbeatPeriod",
    "nack_response_delay": "nackResponseDelay",
    "heartbeat_response_delay": "heartbeatResponseDelay",
}


@contextlib.contextmanager
def tuned(*, crosses_network: bool = True) -> Iterator[None]:
    """Make the process's first node within this. Its children inherit nothing.

    A process whose data stays on its computer needs no datagrams that fit a network.
    """
    with _ENVIRONMENT, _tuned(crosses_network):
        yield


def service_environment() -> dict[str, str]:
    """What to add for a user's service node."""
    profile = _PATIENT_SERVICE_BY_UDP if _ros_adds_shared_memory() else _PATIENT_SERVICE
    return {} if _has_own_profile() else {profile_variable(): str(profile)}


def profile_variable() -> str:
    return PROFILE_VARIABLES[0 if _has_fast_dds_3() else 1]


def buffer_advice(cap: Path = _BUFFER_CAP) -> str:
    """What to do if the kernel leaves too little room for a camera's frames; else empty."""
    with contextlib.suppress(OSError, ValueError):
        if (size := int(cap.read_text())) < _ENOUGH_FOR_FRAMES:
            return (
                f"sensor messages above {format_bytes(size)} may be lost on their way here; "
                f"run sudo sysctl net.core.rmem_max={_ENOUGH_FOR_FRAMES}, and restart"
            )
    return ""


def software() -> str:
    """What must agree across a fleet."""
    from rclpy.utilities import get_rmw_implementation_identifier

    middleware = get_rmw_implementation_identifier()
    return f"roboalloc {__version__}, rclpy {version_of('rclpy')}, {middleware}"


@contextlib.contextmanager
def _tuned(crosses_network: bool) -> Iterator[None]:
    if _has_own_profile():
        yield
        return
    is_version_3, before = _has_fast_dds_3(), _sockets()
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        file.write(_profiles(is_version_3, crosses_network))
        file.flush()
        added = {profile_variable(): file.name}
        if not os.environ.get(_TRANSPORTS):
            added[_TRANSPORTS] = "UDPv4"
        with changed_environment(added):
            yield
    for descriptor, _ in _sockets() - before:
        _widen(descriptor)


def _has_own_profile() -> bool:
    return any(os.environ.get(variable) for variable in PROFILE_VARIABLES)


def _profiles(is_version_3: bool, crosses_network: bool) -> str:
    local = _stays_on_this_machine()
    fits_mtu = crosses_network and not local
    by_udp_only = _BY_UDP_ONLY.format(address=_LOOPBACK if local else _EVERY_ADDRESS)
    text = _PROFILES.format(
        properties=_SMALL_DATAGRAMS.format(size=_datagram_bytes()) if fits_mtu else "",
        locators=by_udp_only if _ros_adds_shared_memory() else "",
        writer=_WRITER,
        no_piggyback=_NO_PIGGYBACK,
    )
    if not is_version_3:
        for key, old_key in _IN_VERSION_2.items():
            text = text.replace(key, old_key)
    return text


def _sockets() -> set[tuple[int, str]]:
    found = set()
    for link in Path("/proc/self/fd").glob("*"):
        with contextlib.suppress(OSError):
            found.add((int(link.name), os.readlink(link)))
    return {(number, target) for number, target in found if target.startswith("socket:")}


def _widen(descriptor: int) -> None:
    """A profile does not reach the sockets that ROS adds by itself. The kernel caps the size."""
    with contextlib.suppress(OSError), socket.socket(fileno=os.dup(descriptor)) as copy:
        copy.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)


def _ros_adds_shared_memory() -> bool:
    """In this range ROS chooses the transports, whatever the profile and the environment say."""
    return os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"


def _stays_on_this_machine() -> bool:
    reaches_out = os.environ.get("ROS_STATIC_PEERS") or os.environ.get("ROS_DISCOVERY_SERVER")
    return _ros_adds_shared_memory() and not reaches_out


def _datagram_bytes() -> int:
    """What fits every interface, a VPN's too. The smallest, such as CAN, carry no IP."""
    sizes = [each.mtu for each in psutil.net_if_stats().values() if each.isup]
    return min([_USUAL_MTU, *(mtu for mtu in sizes if mtu >= _LEAST_MTU)]) - _IP_AND_UDP_HEADERS


def _has_fast_dds_3() -> bool:
    """The library was renamed with version 3, and so were the keys of its profiles."""
    places = ("lib/libfastdds.so*", "lib/*-linux-*/libfastdds.so*")
    return any(any(prefix.glob(place)) for prefix in prefixes() for place in places)
