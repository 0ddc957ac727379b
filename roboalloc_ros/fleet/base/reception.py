"""Whether the allocator's messages reach this machine. Its own may arrive though none do."""

from __future__ import annotations

import math
from collections.abc import Callable

UNREACHABLE = "unreachable"
"""The kind of the finding."""

_PATIENCE_SECONDS = 3.0  # over two lost rosters, and sooner than a silent link counts as down


class Reception:
    """Says nothing until the allocator has been heard once: there may be none yet."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._heard = math.inf

    def hear(self) -> None:
        self._heard = self._now()

    def fault(self) -> str:
        is_silent = self._now() - self._heard > _PATIENCE_SECONDS
        return "nothing from the allocator reaches this machine" if is_silent else ""
