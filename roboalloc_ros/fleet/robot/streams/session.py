"""A robot's use of one copy of a stream, from when it asks for it until that copy is lost."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from roboalloc_ros.fleet.base.priorities import Precedence
from roboalloc_ros.fleet.link.coding_costs import Cargo
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.outbox import SMALL
from roboalloc_ros.fleet.link.stream_ends import (
    REPORT_SECONDS,
    Batch,
    StreamMessage,
    StreamReceiver,
    StreamSender,
)
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import StreamInput, StreamReply


class StreamSession:
    """Nothing is sent until the node is up, which `pid` shows. So inputs wait in their buffers."""

    def __init__(
        self,
        algorithm: str,
        key: str,
        host: str,
        inputs: StreamSender,
        now: Callable[[], float],
        messenger: Messenger,
        cargo: Mapping[str, Cargo],
        precedence: Precedence,
    ) -> None:
        self.key = key
        self.host = host
        self.pid = self.lost_outputs = 0
        self.has_ended = False
        self._algorithm = algorithm
        self._inputs = inputs
        self._outputs = StreamReceiver()
        self._now = now
        self._messenger = messenger
        self._cargo = cargo
        self._precedence = precedence
        self._sent = -math.inf

    def flush(self) -> None:
        if self.pid and not self.has_ended:
            batch = self._inputs.take(self._messenger.round_trip(self.host))
            if batch.messages:
                self._send(batch)

    def tend(self, is_heard: bool) -> None:
        """Regularly: it repeats what was lost, and says how far it is."""
        is_lost = is_heard and not self._messenger.is_moving(self.key, REPORT_SECONDS)
        round_trip = self._messenger.round_trip(self.host)
        if self.has_ended:
            return
        if is_lost and (batch := self._inputs.overdue(round_trip)).messages:
            self._send(batch)
        elif self._now() - self._sent > REPORT_SECONDS / 2:
            self._send(Batch(0, ()))

    def hear(
        self, reply: StreamReply, blobs: Sequence[Blob]
    ) -> tuple[list[StreamMessage], list[StreamMessage]]:
        """The inputs that the node has now been fed, and its messages whose turn has come."""
        self.pid, self.has_ended = self.pid or reply.pid, bool(reply.code)
        fed = self._inputs.confirm(reply.received, reply.fed)
        return fed, self._outputs.accept(reply.first, reply.keys, blobs)

    def confirm_if_large(self, blobs: Sequence[Blob]) -> None:
        if any(len(blob) > SMALL for blob in blobs):
            self._send(Batch(0, ()))

    def close(self) -> None:
        self._messenger.cancel(self.key)

    def _send(self, batch: Batch) -> None:
        self._sent = self._now()
        sources = tuple(each.source for each in batch.messages)
        progress = not self.pid, self._outputs.received
        header = StreamInput(self._algorithm, self.key, *progress, batch.first, sources)
        blobs, cargo = [x.blob for x in batch.messages], [self._cargo[x] for x in sources]
        self._messenger.send(self.host, header, blobs, self.key, cargo, self._precedence)
