"""What the panel needs of a live fleet, and a call to it that does not block."""

from __future__ import annotations

import threading
from typing import Protocol

from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import Order, Verdict
from roboalloc_ros.fleet.wire.status import FleetStatus

_FIND_SECONDS = 10.0


class Source(Protocol):
    """The live fleet, as the panel sees it."""

    namespace: str
    latest: FleetStatus | None
    load: FleetLoad
    document: StatusDocument

    @property
    def age(self) -> float: ...

    def reallocate(self, order: Order, timeout: float) -> Verdict: ...

    def close(self) -> None: ...


class PendingOrder:
    """A call to reallocate, made on a thread of its own.

    The window polls `verdict`. The thread never touches Qt, so the window may go at any time.
    """

    def __init__(self, source: Source, order: Order) -> None:
        self.order = order
        self.verdict: Verdict | None = None
        threading.Thread(target=self._make, args=(source,), daemon=True).start()

    def _make(self, source: Source) -> None:
        try:
            self.verdict = source.reallocate(self.order, _FIND_SECONDS)
        except Exception as error:
            # Closing the source ends a call with whatever the middleware raises.
            self.verdict = Verdict(False, str(error) or type(error).__name__)
