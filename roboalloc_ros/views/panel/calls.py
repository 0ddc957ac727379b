"""What the panel needs of a live fleet, and a call to it that does not block."""

from __future__ import annotations

import threading
from typing import Protocol

from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import Order, Verdict
from roboalloc_ros.fleet.wire.operations import OperationResult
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

    def operate(self, request: object, timeout: float) -> OperationResult: ...

    def close(self) -> None: ...


class PendingCall:
    """An Order or one of the OPERATIONS, sent on a thread of its own.

    The window polls `verdict`. The thread never touches Qt, so the window may go at any time.
    """

    def __init__(self, source: Source, request: object) -> None:
        self.request = request
        self.verdict: Verdict | None = None
        threading.Thread(target=self._make, args=(source,), daemon=True).start()

    def _make(self, source: Source) -> None:
        try:
            if isinstance(self.request, Order):
                self.verdict = source.reallocate(self.request, _FIND_SECONDS)
            else:
                result = source.operate(self.request, _FIND_SECONDS)
                self.verdict = Verdict(result.success, result.message)
        except Exception as error:
            # Closing the source ends a call with whatever the middleware raises.
            self.verdict = Verdict(False, str(error) or type(error).__name__)
