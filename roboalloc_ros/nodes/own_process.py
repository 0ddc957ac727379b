"""Whether this process is one of roboalloc's own programs, and not a user's.

A middleware reads its settings once, for every node of the process. So `Client` and `Remote` tune
it only in a process that has been claimed.
"""

from __future__ import annotations

import threading

_CLAIMED = threading.Event()


def claim() -> None:
    _CLAIMED.set()


def is_claimed() -> bool:
    return _CLAIMED.is_set()
