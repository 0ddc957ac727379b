"""Waits that end even for a node with a thread that never rests."""

from __future__ import annotations

import time
from collections.abc import Callable

from roboalloc_ros.nodes.hosting.guest import Guest

_BUSY_FACTOR = 20  # so a wait of a second outlasts the loading of a large model


def wait_a_while(guest: Guest, seconds: float, condition: Callable[[], object] = bool) -> None:
    """For what may never happen: until the node has been idle so long, or busy far longer."""
    deadline = time.monotonic() + _BUSY_FACTOR * seconds
    guest.wait_until(lambda: condition() or time.monotonic() > deadline, seconds)
