"""Whether the middleware has stopped listening in this process.

Silence alone proves nothing, since the network may be down. A datagram that the kernel holds for
this process, and that nobody reads, does.
"""

from __future__ import annotations

import contextlib
import os
import socket
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

CHECK_SECONDS = 2.0
_UNREAD_CHECKS, _STILL_CHECKS = 4, 10
_FIRST_PORT, _PORTS_A_DOMAIN = 7400, 250
_IP = (socket.AF_INET, socket.AF_INET6)


class Sign(NamedTuple):
    """`read` gives something else, or None, at least once in so many `checks`. If not: `fault`."""

    read: Callable[[], object]
    checks: int
    fault: str


def of_progress(read: Callable[[], object], what: str) -> Sign:
    return Sign(read, _STILL_CHECKS, f"{what} stands still")


def of_sockets(domains: Collection[int]) -> Iterator[Sign]:
    """For those on which DDS listens in these domains. Others may rightly go unread."""
    for each in _own_udp_sockets():
        port = each.getsockname()[1]
        if (port - _FIRST_PORT) // _PORTS_A_DOMAIN in domains:
            fault = f"the middleware no longer reads its port {port}"
            yield Sign(_Head(each), _UNREAD_CHECKS, fault)
        else:
            each.close()


class DeafnessWatch:
    """Counts its checks and not the time, so that a process may be paused."""

    def __init__(self, signs: Iterable[Sign]) -> None:
        self._seen: dict[Sign, tuple[object, int]] = dict.fromkeys(signs, (None, 0))

    def check(self) -> str:
        """What is stuck; empty if nothing is."""
        for sign, (before, repeats) in self._seen.items():
            value = sign.read()
            self._seen[sign] = value, repeats + 1 if value is not None and value == before else 0
        return next((s.fault for s, (_, repeats) in self._seen.items() if repeats >= s.checks), "")


class _Head:
    """Reads the first datagram that waits on a socket, and leaves it there."""

    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener

    def __call__(self) -> bytes | None:
        try:
            return self._listener.recv(2048, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except OSError:
            return None


def _own_udp_sockets() -> Iterator[socket.socket]:
    for link in list(Path("/proc/self/fd").glob("*")):
        with contextlib.suppress(OSError):
            if os.readlink(link).startswith("socket:"):
                found = socket.socket(fileno=os.dup(int(link.name)))
                if found.type == socket.SOCK_DGRAM and found.family in _IP:
                    yield found
                else:
                    found.close()
