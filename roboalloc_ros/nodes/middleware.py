"""Join a ROS domain: with the middleware tuned in roboalloc's processes, and as it is in a user's.

The settings are in fast_dds.py and cyclone.py, beside this file.
"""

from __future__ import annotations

import contextlib
import logging
import os
import re
import threading
from collections.abc import Iterator
from pathlib import Path

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base import participants
from roboalloc_ros.fleet.base.domains import changed_environment
from roboalloc_ros.fleet.base.participants import DomainPorts
from roboalloc_ros.fleet.base.ros_installation import version_of
from roboalloc_ros.fleet.wire.protocol import release
from roboalloc_ros.model.units import format_bytes
from roboalloc_ros.nodes.vendors import cyclone, fast_dds, rmw

log = logging.getLogger(__name__)

_PATIENT_SERVICE = Path(__file__).with_name("patient_service.xml")
_PATIENT_SERVICE_BY_UDP = Path(__file__).with_name("patient_service_by_udp.xml")
_ENOUGH_FOR_FRAMES = 4 << 20
_BUFFER_CAP = Path("/proc/sys/net/core/rmem_max")
_ENVIRONMENT = threading.Lock()
_SOUGHT_ON_LOCALHOST = 32
_ENDPOINT_REFUSED = re.compile("failed to create (publisher|subscription|service|client)", re.I)


@contextlib.contextmanager
def tuned(
    domain: int | None = None, *, least_sought: int = 0, profiles: str = ""
) -> Iterator[None]:
    """Make a node of roboalloc's own process within this. Its children inherit nothing.

    It looks for at least `least_sought` participants on each static peer. `profiles` replaces
    those that Fast DDS would get for a process of the fleet.
    """
    with _ENVIRONMENT, contextlib.ExitStack() as stack:
        sought = stack.enter_context(with_room_in(domain, least_sought))
        if fast_dds.is_tunable():
            stack.enter_context(fast_dds.using(profiles or fast_dds.network_profiles(sought)))
        elif not rmw.is_cyclone():
            yield
            return
        before = participants.open_sockets()
        yield
        # A profile does not reach the sockets that ROS adds by itself.
        for descriptor, _ in participants.open_sockets() - before:
            participants.widen(descriptor)


@contextlib.contextmanager
def with_room_in(domain: int | None, least_sought: int = 0) -> Iterator[int]:
    """For each domain that roboalloc's own process joins. Gives the participants to look for."""
    ports = _ports_in(domain)
    _check_room(ports, participants.MOST)
    _warn_if_hidden(ports)
    sought = max(least_sought, ports.to_seek())
    settings = cyclone.fleet_environment(sought) if rmw.is_cyclone() else {}
    with changed_environment(settings), telling_why():
        yield sought


@contextlib.contextmanager
def untouched(domain: int | None = None) -> Iterator[None]:
    """Make a node with a context of its own within this. No other node is any different for it."""
    ports = _ports_in(domain)
    _check_room(ports, cyclone.USUAL_PARTICIPANTS)
    before = ports.own_sockets()
    with telling_why():
        yield
    # In Cyclone DDS, the contexts of a process share their sockets.
    for descriptor in ports.own_sockets() - before if fast_dds.is_tunable() else ():
        participants.widen(descriptor)


@contextlib.contextmanager
def telling_why() -> Iterator[None]:
    """rclpy's errors say what could not be made, but not why."""
    try:
        yield
    except RuntimeError as error:
        if os.environ.get("ROS_SECURITY_ENABLE") == "true" and _ENDPOINT_REFUSED.match(str(error)):
            raise FleetError(
                "ROS refuses a topic or a service of this process. See that "
                "ROS_SECURITY_ENCLAVE_OVERRIDE names the enclave of its role, and that the policy "
                "has the robots' topics"
            ) from None
        if "error creating node" not in str(error):
            raise
        raise FleetError(
            "ROS cannot make a node, for the reason that its middleware printed. If no DDS "
            "participant is free, end some ROS processes, or allow more in the middleware's "
            "settings. Else check ROS_STATIC_PEERS and the ROS_SECURITY variables"
        ) from None


def service_environment() -> dict[str, str]:
    """What to add for a user's service node."""
    if rmw.is_cyclone():
        return cyclone.fleet_environment(_ports_in(None).to_seek())
    if not fast_dds.is_tunable():
        return {}
    profile = _PATIENT_SERVICE_BY_UDP if fast_dds.ros_adds_shared_memory() else _PATIENT_SERVICE
    return {fast_dds.profile_variable(): str(profile)}


def buffer_advice(cap: Path = _BUFFER_CAP, wanted: int = _ENOUGH_FOR_FRAMES) -> str:
    """What to do if the kernel leaves too little room for a camera's frames; else empty."""
    with contextlib.suppress(OSError, ValueError):
        if (size := int(cap.read_text())) < wanted:
            return (
                f"sensor messages above {format_bytes(size)} may be lost on their way here; "
                f"run sudo sysctl net.core.rmem_max={wanted}, and restart"
            )
    return ""


def software() -> str:
    """What must agree across a fleet."""
    return f"{release()}, rclpy {version_of('rclpy')}, {rmw.name()}"


def _check_room(ports: DomainPorts, most_in_cyclone: int) -> None:
    """The user's own settings may allow any number, on any ports."""
    if fast_dds.is_tunable():
        ports.check_room(fast_dds.MOST_PARTICIPANTS)
    elif rmw.is_cyclone() and not os.environ.get(cyclone.VARIABLE) and not ports.own_sockets():
        ports.check_room(most_in_cyclone)


def _warn_if_hidden(ports: DomainPorts) -> None:
    is_limited = fast_dds.is_tunable() and fast_dds.ros_adds_shared_memory()
    if is_limited and ports.first_free() >= _SOUGHT_ON_LOCALHOST:
        log.warning(
            "in the range LOCALHOST, ROS finds only the first %d processes of a domain, so this "
            "one may miss others. End some, or set ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
            _SOUGHT_ON_LOCALHOST,
        )


def _ports_in(domain: int | None) -> DomainPorts:
    """None is the domain of the environment. One that is no number is for ROS to refuse."""
    if domain is not None:
        return DomainPorts(domain)
    named = os.environ.get("ROS_DOMAIN_ID", "")
    return DomainPorts(int(named) if named.isdecimal() else 0)
