"""A domain for a demo or a test, in which a whole fleet runs on this machine."""

from __future__ import annotations

import contextlib
import random
import socket
from collections.abc import Iterator

from roboalloc_ros.fleet.base.domains import changed_environment, claim_domain, local_only

# Domains above 101 have ports in the range that Linux hands out freely.
_DOMAINS = range(20, 102)


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Within this, the process and its children use a free domain."""
    with socket.socket(socket.AF_UNIX) as claim:
        domain = claim_domain(claim, random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)))
        with changed_environment({**local_only(), "ROS_DOMAIN_ID": str(domain)}):
            yield domain
