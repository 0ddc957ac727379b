"""A ROS domain for one copy of a node, kept to this computer, and fit for large frames."""

from __future__ import annotations

import contextlib
import fcntl
import os
import random
import shutil
import socket
import tempfile
from pathlib import Path

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.domains import claim_domain, local_only, ports_of
from roboalloc_ros.fleet.hosting.keystores import Keystores
from roboalloc_ros.model.units import format_bytes
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.vendors import cyclone, fast_dds, rmw

# ROS tells users to choose from 0 to 101. The ports of the second range are among those that Linux
# hands out freely, so it comes last.
_DOMAINS = (range(215, 233), range(102, 215))
_SHARED_MEMORY = Path("/dev/shm")
_USUAL_ROOM_BYTES = 16 << 20  # holds a colour frame of 4 megapixels
_LEAST_ROOM_BYTES = 2 << 20  # holds two VGA frames
_ROOMS_IN_ALL = 32  # so that Docker's 64 MB hold several copies, each with two rooms and its ports
_USABLE_SHARE = 0.75
_MOST_FRAGMENTS = 8192  # of 64 kB, each sent twice: ROS adds a transport of its own
_FLEET_SETTINGS = ("FASTDDS_BUILTIN_TRANSPORTS", "ROS_SUPER_CLIENT", "ROS2_EASY_MODE")

# A best-effort frame is lost if it does not fit its writer's segment of shared memory, which by
# default has 512 kB. Nodes that start together can miss each other's first announcements, and the
# next would be 3 s away. The writers of services and of the graph are as in patient_service.xml.
_PROFILES = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com"><profiles>
  <transport_descriptors><transport_descriptor>
    <transport_id>frames</transport_id><type>SHM</type>
    <segment_size>{room}</segment_size><port_queue_capacity>{fragments}</port_queue_capacity>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="hosted" is_default_profile="true"><rtps>
    <userTransports><transport_id>frames</transport_id></userTransports>
    <builtin><discovery_config>
      <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
      <initialAnnouncements>
        <count>20</count><period><sec>0</sec><nanosec>100000000</nanosec></period>
      </initialAnnouncements>
    </discovery_config></builtin>
    <propertiesPolicy><properties>
      <property><name>fastdds.type_propagation</name><value>disabled</value></property>
    </properties></propertiesPolicy>
  </rtps></participant>
  <data_writer profile_name="service">
    <qos><reliability><max_blocking_time><sec>30</sec></max_blocking_time></reliability></qos>
    {times}
  </data_writer>
  <data_writer profile_name="ros_discovery_info">
    <qos><disable_heartbeat_piggyback>true</disable_heartbeat_piggyback></qos>
    {times}
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_writer>
</profiles></dds>
"""
# What is sent just as its reader is discovered is often lost, and by default goes again after 3 s.
_TIMES = (
    "<times><heartbeat_period><sec>0</sec><nanosec>100000000</nanosec></heartbeat_period></times>"
)


class OwnDomain:
    """Making one moves this process, and those that it then starts, into the domain.

    `folder` is for files that the node needs.
    """

    def __init__(self, frame_bytes: int) -> None:
        if why := rmw.why_not_apart(rmw.name()):
            raise FleetError(why)
        self._room = max(2 * frame_bytes, _first_room())
        if rmw.is_fast_dds():
            _remove_abandoned_segments()
            self._check_room()
        keystores = Keystores(os.environ)
        self._claim = socket.socket(socket.AF_UNIX)
        shuffled = (random.SystemRandom().sample(each, len(each)) for each in _DOMAINS)
        choices = keystores.among([number for each in shuffled for number in each])
        domain = claim_domain(self._claim, choices)
        _remove_abandoned_ports(domain)
        self.folder = Path(tempfile.mkdtemp(prefix="roboalloc_node_"))
        profiles = self.folder / "profiles.xml"
        text = _PROFILES.format(room=self._room, fragments=_MOST_FRAGMENTS, times=_TIMES)
        profiles.write_text(fast_dds.for_this_version(text))
        for name in (*_FLEET_SETTINGS, *fast_dds.PROFILE_VARIABLES):
            os.environ.pop(name, None)
        os.environ.update(local_only(), ROS_DOMAIN_ID=str(domain))
        os.environ.update(keystores.environment(domain))
        os.environ.update(cyclone.loopback_environment(self._room))
        os.environ[fast_dds.profile_variable()] = str(profiles)

    def has_room_for(self, frame_bytes: int) -> bool:
        return frame_bytes <= _USABLE_SHARE * self._room

    def loss_advice(self, frame_bytes: int) -> str:
        """What to do if such a frame may not reach the node; else empty."""
        return middleware.buffer_advice(wanted=frame_bytes) if rmw.is_cyclone() else ""

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        _remove_abandoned_segments()
        self._claim.close()

    def _check_room(self) -> None:
        # The node has a segment, and so has its worker.
        needed, free = 2 * self._room, shutil.disk_usage(_SHARED_MEMORY).free
        if free < needed:
            raise FleetError(
                f"its node needs {format_bytes(needed)} in {_SHARED_MEMORY}, which has "
                f"{format_bytes(free)} free; enlarge that, in Docker with --shm-size"
            )


def _first_room() -> int:
    """Less where shared memory is scarce. A copy whose frames outgrow it is started anew."""
    if not rmw.is_fast_dds():
        return _USUAL_ROOM_BYTES
    share = shutil.disk_usage(_SHARED_MEMORY).total // _ROOMS_IN_ALL
    return min(max(share, _LEAST_ROOM_BYTES), _USUAL_ROOM_BYTES)


def _remove_abandoned_segments() -> None:
    for lock in _SHARED_MEMORY.glob("fast*_el"):
        segment = lock.with_name(lock.name.removesuffix("_el"))
        if "port" not in segment.name and segment.exists():
            _remove_if_abandoned(segment)


def _remove_abandoned_ports(domain: int) -> None:
    """Fast DDS would use one again as it is, with a queue that may be too short for a frame."""
    for port in _SHARED_MEMORY.glob("fast*_port*[0-9]"):
        number = port.name.rpartition("_port")[2]
        if number.isdigit() and int(number) in ports_of(domain):
            _remove_if_abandoned(port)


def _remove_if_abandoned(path: Path) -> None:
    """A killed process leaves its shared memory behind. A live one holds a lock beside it."""
    lock = path.with_name(f"{path.name}_el")
    with contextlib.suppress(OSError), lock.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        path.unlink()
        lock.unlink()
