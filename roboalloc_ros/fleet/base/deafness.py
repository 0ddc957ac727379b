"""Whether the middleware has stopped listening in this process.

Silence alone proves nothing, since the network may be down. A datagram that the kernel holds for
this process, and that nobody reads, does.
"""

from __future__ import annotations

import functools
import os
import socket
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from roboalloc_ros.fleet.base.participants import DomainPorts

CHECK_SECONDS = 2.0
# In a row, of an unread socket or a hung call to the middleware, before the process starts afresh.
_UNREAD_CHECKS, _STILL_CHECKS = 4, 10


class Sign(NamedTuple):
    """`read` gives something else, or None, at least once in so many `checks`. If not: `fault`."""

    read: Callable[[], object]
    checks: int
    fault: str


def of_progress(read: Callable[[], object], what: str) -> Sign:
    return Sign(read, _STILL_CHECKS, f"{what} stands still")


def of_sockets(domains: Collection[int]) -> Iterator[Sign]:
    """For those on which DDS listens in these domains. Others may rightly go unread."""
    for descriptor in (each for domain in domains for each in DomainPorts(domain).own_sockets()):
        listener = socket.socket(fileno=os.dup(descriptor))
        fault = f"the middleware no longer reads its port {listener.getsockname()[1]}"
        yield Sign(functools.partial(_first_datagram, listener), _UNREAD_CHECKS, fault)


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


def _first_datagram(listener: socket.socket) -> bytes | None:
    """It stays where it is."""
    try:
        return listener.recv(2048, socket.MSG_PEEK | socket.MSG_DONTWAIT)
    except OSError:
        return None
