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
    """It sends nothing until its node is up, which `pid` shows, and it is given the `inputs`."""

    def __init__(
        self,
        algorithm: str,
        key: str,
        host: str,
        now: Callable[[], float],
        messenger: Messenger,
        cargo: Mapping[str, Cargo],
        precedence: Precedence,
    ) -> None:
        self.key = key
        self.host = host
        self.pid = self.origin = self.lost_outputs = 0
        self.has_ended = False
        self.version = self.tuned = ""
        self.inputs = StreamSender(now)
        self.left_at = math.inf  # when it was told to take no more inputs
        self._algorithm = algorithm
        self._outputs = StreamReceiver()
        self._now = now
        self._messenger = messenger
        self._cargo = cargo
        self._precedence = precedence
        self._sent = -math.inf

    @property
    def is_leaving(self) -> bool:
        return self.left_at < math.inf

    def leave(self) -> None:
        """Once its node has had what is under way, its host is asked for the last messages."""
        if not self.is_leaving:
            self.left_at = self._now()
            self._send(Batch(0, ()))

    def flush(self) -> None:
        if self.pid and not (self.has_ended or self.is_leaving):
            batch = self.inputs.take(self._messenger.round_trip(self.host))
            if batch.messages:
                self._send(batch)

    def tend(self, is_heard: bool) -> None:
        """Regularly: it repeats what was lost, and says how far it is."""
        is_lost = is_heard and not self._messenger.is_moving(self.key, REPORT_SECONDS)
        round_trip = self._messenger.round_trip(self.host)
        if self.has_ended:
            return
        if is_lost and (batch := self.inputs.overdue(round_trip)).messages:
            self._send(batch)
        elif self._now() - self._sent > REPORT_SECONDS / 2:
            self._send(Batch(0, ()))

    def hear(
        self, reply: StreamReply, blobs: Sequence[Blob]
    ) -> tuple[list[StreamMessage], list[StreamMessage]]:
        """The inputs that the node has now been fed, and its messages whose turn has come."""
        self.has_ended = bool(reply.code)
        fed = self.inputs.confirm(reply.received, reply.fed)
        return fed, self._outputs.accept(reply.first, reply.keys, blobs)

    def confirm_if_large(self, blobs: Sequence[Blob]) -> None:
        if any(len(blob) > SMALL for blob in blobs):
            self._send(Batch(0, ()))

    def close(self) -> None:
        self._messenger.cancel(self.key)
        self.inputs = StreamSender(self._now)
        if not self.has_ended:
            self.left_at, self.has_ended = self._now(), True
            self._send(Batch(0, ()))

    def _send(self, batch: Batch) -> None:
        self._sent = self._now()
        sources = tuple(each.source for each in batch.messages)
        progress = not self.pid, self._outputs.received
        is_closing = self.is_leaving and not self.inputs.has_open
        header = StreamInput(
            self._algorithm,
            self.key,
            *progress,
            batch.first,
            sources,
            is_closing,
            self.version,
            self.tuned,
        )
        blobs, cargo = [x.blob for x in batch.messages], [self._cargo[x] for x in sources]
        self._messenger.send(self.host, header, blobs, self.key, cargo, self._precedence)
