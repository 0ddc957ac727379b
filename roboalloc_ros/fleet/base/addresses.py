"""This computer's network addresses, and when a process must announce new ones."""

from __future__ import annotations

import contextlib
import re
import socket
import struct
from collections.abc import Iterable
from typing import NamedTuple

import psutil

from roboalloc_ros.fleet.base.participants import set_option

LOOK_SECONDS = 0.5
"""A look takes under a millisecond, and finding the fleet again takes longer than this."""

_SETTLE_SECONDS = 0.4  # one more look: the routes and further addresses follow the first
_LONGEST_SETTLE_SECONDS = 10.0  # a Wi-Fi that comes up beside a cable still joins within 15 s
_SEND_BUFFER_BYTES = 2 * 212_992  # doubled by Linux, which holds 212,992 for each lost address
_IP_UNICAST_IF = 50  # Linux's number for the option, which Python does not name
# They lead only to this computer's containers and virtual machines, and come and go with those.
_INNER = re.compile(r"docker|br-[0-9a-f]{12}|veth|virbr|lx[cd]br|podman|cni|vmnet|vboxnet")
_SERVER = re.compile(r"(?:\w+:\[)?([\w.-]+)")  # `host:port`, or `UDPv4:[host]:port`


class Address(NamedTuple):
    """An interface that is made again gets a new number, and has left its multicast groups."""

    ip: str
    interface: int


Addresses = frozenset[Address]


def current() -> Addresses:
    """Those by which another computer could reach this one. Like DDS, it takes only IPv4."""
    running = {name for name, each in psutil.net_if_stats().items() if each.isup}
    indexes = {name: index for index, name in socket.if_nameindex()}
    return frozenset(
        Address(each.address, indexes.get(name.partition(":")[0], 0))
        for name, found in psutil.net_if_addrs().items()
        for each in found
        if each.family == socket.AF_INET and not each.address.startswith("127.")
        if name.partition(":")[0] in running and not _INNER.match(name)
    )


def is_stranded(announced: Addresses, present: Addresses, servers: str = "") -> bool:
    """Whether what announced those has lost one, and has none by which its servers reach it.

    `servers` is as in ROS_DISCOVERY_SERVER.
    """
    ips = {each.ip for each in announced}
    hosts = (found[1] for each in servers.split(";") if (found := _SERVER.match(each.strip())))
    return not ips <= {each.ip for each in present} and ips.isdisjoint(map(_source_for, hosts))


def in_words(addresses: Addresses) -> str:
    return ", ".join(sorted(each.ip for each in addresses)) or "none"


def keep_to_loopback(descriptors: Iterable[int], is_kept: bool) -> None:
    """What these UDP sockets send then arrives on this computer, whatever address it is for."""
    index = struct.pack("!I", socket.if_nametoindex("lo") if is_kept else 0)
    set_option(descriptors, socket.IPPROTO_IP, _IP_UNICAST_IF, index)


def allow_for_lost_addresses(descriptors: Iterable[int]) -> None:
    """Linux holds what is sent to an address that nobody has, which can fill and block a socket."""
    set_option(descriptors, socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)


def _source_for(host: str) -> str:
    """The address from which this computer would send there; empty if none. Nothing is sent."""
    with contextlib.suppress(OSError, UnicodeError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((host, 1))
        return str(probe.getsockname()[0])
    return ""


class AddressWatch:
    """Only an address that was not announced calls for anything. One that goes may come back.

    While an announced address stays, a new one may be of no use to the fleet. Each such waits
    twice as long as the one before, so that interfaces that come and go disturb less and less.
    """

    def __init__(self, announced: Addresses) -> None:
        self._announced = self._seen = announced
        self._seen_since = 0.0
        self._addition_seconds = _SETTLE_SECONDS

    def is_due(self, present: Addresses, now: float) -> bool:
        """Whether to announce `present` now."""
        if present != self._seen:
            self._seen, self._seen_since = present, now
        wait = self._addition_seconds if self._keeps_one(present) else _SETTLE_SECONDS
        return not present <= self._announced and now - self._seen_since >= wait

    def announce(self, present: Addresses) -> None:
        if self._keeps_one(present):
            self._addition_seconds = min(2 * self._addition_seconds, _LONGEST_SETTLE_SECONDS)
        self._announced = present

    def _keeps_one(self, present: Addresses) -> bool:
        return bool(self._announced & present)
