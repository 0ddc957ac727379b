"""A ROS domain of one's own, whose traffic stays on this machine."""

from __future__ import annotations

import contextlib
import os
import random
import socket
from collections.abc import Iterator

from roboalloc_ros.errors import FleetError

# Domains above 101 have ports in the range that Linux hands out freely.
_DOMAINS = range(20, 102)
_REACH_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


def local_only() -> dict[str, str]:
    """The environment that keeps ROS traffic on this machine."""
    humble = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    cleared = {name: "" for name in _REACH_OUT if name in os.environ}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **humble, **cleared}


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Within this, the process and its children use a free domain."""
    with socket.socket(socket.AF_UNIX) as claim:
        domain = _claim(claim)
        changes = {**local_only(), "ROS_DOMAIN_ID": str(domain)}
        before = {name: os.environ[name] for name in changes if name in os.environ}
        os.environ.update(changes)
        try:
            yield domain
        finally:
            for name in changes:
                os.environ.pop(name, None)
            os.environ.update(before)


def _claim(claim: socket.socket) -> int:
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        with contextlib.suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
            # The first participant of a domain takes this port.
            probe.bind(("127.0.0.1", 7410 + 250 * domain))
            claim.bind(f"\0roboalloc-domain-{domain}")
            return domain
    raise FleetError("no ROS domain is free on this machine")
