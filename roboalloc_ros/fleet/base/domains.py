"""A ROS domain of one's own, whose traffic stays on this machine."""

from __future__ import annotations

import contextlib
import os
import socket
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.participants import DomainPorts

_REACH_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def local_only() -> dict[str, str]:
    """The environment that keeps ROS traffic on this machine."""
    humble = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    cleared = {name: "" for name in _REACH_OUT if name in os.environ}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **humble, **cleared}


@contextlib.contextmanager
def changed_environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes:
            os.environ.pop(name, None)
        os.environ.update(before)


def topic_space(domain: int, has_server: bool) -> str:
    """Equal for nodes that may hear each other. `has_server`: a discovery server would count."""
    ways_out = _REACH_OUT if has_server else ("ROS_STATIC_PEERS",)
    is_local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    if is_local and not any(map(os.environ.get, ways_out)):
        # Robots that are made from one image have one hostname.
        with contextlib.suppress(OSError):
            return f"domain {domain} on {_BOOT_ID.read_text().strip()}"
    return f"domain {domain}"


def ports_of(domain: int) -> range:
    """Those on which its first 32 participants listen."""
    first = DomainPorts(domain).first_port
    return range(first, first + 64)


def claim_domain(claim: socket.socket, choices: Iterable[int]) -> int:
    """The first that no process here uses. It is held until the Unix socket `claim` closes."""
    for domain in choices:
        with contextlib.suppress(OSError):
            for port in ports_of(domain):
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", port))
            claim.bind(f"\0roboalloc-domain-{domain}")
            return domain
    raise FleetError("no ROS domain is free on this machine")
