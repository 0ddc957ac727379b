"""The UDP ports of a domain's DDS participants on this computer. A ROS process is one participant.

Each takes the first pair of ports that is free, and is numbered after it.
"""

from __future__ import annotations

import contextlib
import os
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from roboalloc_ros.errors import FleetError

MOST = 120
"""The ports of any more are those of the next domain."""

_FIRST_PORT, _PORTS_PER_DOMAIN, _LAST_PORT = 7410, 250, 65535
# Those of the calling thread, which may be in another network namespace than its process.
_TABLES = (Path("/proc/thread-self/net/udp"), Path("/proc/thread-self/net/udp6"))
_RECEIVE_BUFFER_BYTES = 16 << 20
_STARTING_MEANWHILE = 8


@dataclass(frozen=True)
class DomainPorts:
    """Which of one domain's ports are in use now."""

    domain: int

    @property
    def capacity(self) -> int:
        """The highest domains run out of port numbers."""
        return min(MOST, (_LAST_PORT - self.first_port) // 2)

    def first_free(self) -> int:
        """The number that a new participant would get; `capacity` if there is none."""
        taken = {self._participant_at(port) for port in _bound_ports().values()}
        return min(set(range(self.capacity)) - taken, default=self.capacity)

    def to_seek(self) -> int:
        """How many a new participant must look for on another computer: up to its own number.

        Two meet if either finds the other, so the one with the higher number can do it. A large
        fixed range would fill the Wi-Fi with announcements to ports that nobody has.
        """
        return min(self.first_free() + _STARTING_MEANWHILE, self.capacity)

    def own_sockets(self) -> set[int]:
        """The descriptors by which this process listens in the domain."""
        ports = _bound_ports()
        return {
            descriptor
            for descriptor, inode in _own_sockets().items()
            if 0 <= self._participant_at(ports.get(inode, 0)) < MOST
        }

    def check_room(self, limit: int) -> None:
        """`limit` is the number of participants for which the middleware looks for ports."""
        limit = min(limit, self.capacity)
        if 0 < limit <= self.first_free():
            raise FleetError(
                f"no DDS participant is free in ROS domain {self.domain}: the ports of all {limit} "
                "are in use on this computer. End some ROS processes, compose nodes into fewer, "
                "or move some to another ROS_DOMAIN_ID"
            )

    @property
    def first_port(self) -> int:
        return _FIRST_PORT + _PORTS_PER_DOMAIN * self.domain

    def _participant_at(self, port: int) -> int:
        return (port - self.first_port) // 2


def widen(descriptor: int) -> None:
    """Give a socket room for a burst of datagrams. The kernel caps the size."""
    set_option([descriptor], socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)


def set_option(descriptors: Iterable[int], level: int, option: int, value: int | bytes) -> None:
    """On sockets that DDS owns, and may have closed by now."""
    for descriptor in descriptors:
        with contextlib.suppress(OSError), socket.socket(fileno=os.dup(descriptor)) as copy:
            copy.setsockopt(level, option, value)


def open_sockets() -> set[tuple[int, str]]:
    """This process's UDP sockets: the descriptor and the inode of each."""
    ports = _bound_ports()
    return {each for each in _own_sockets().items() if each[1] in ports}


def _bound_ports() -> dict[str, int]:
    """The port of every UDP socket, by its inode. Binding to find out would disturb others."""
    found = {}
    for table in _TABLES:
        with contextlib.suppress(OSError):
            for columns in map(str.split, table.read_text().splitlines()[1:]):
                found[columns[9]] = int(columns[1].rpartition(":")[2], 16)
    return found


def _own_sockets() -> dict[int, str]:
    found = {}
    for link in Path("/proc/self/fd").glob("*"):
        with contextlib.suppress(OSError):
            if (target := os.readlink(link)).startswith("socket:["):
                found[int(link.name)] = target.removeprefix("socket:[").removesuffix("]")
    return found
