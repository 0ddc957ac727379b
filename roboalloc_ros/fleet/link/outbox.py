"""The numbered packets to one peer: what waits, what is under way, and what must go again."""

from __future__ import annotations

import math
import random
from collections import OrderedDict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from roboalloc_ros.fleet.base.priorities import Precedence
from roboalloc_ros.fleet.link.flow_control import SendWindow
from roboalloc_ros.fleet.link.packets import SERIALS
from roboalloc_ros.fleet.link.yielding import YieldingWindow

SMALL = 4_000
"""The bytes of a parcel that holds up nothing, and so waits for nothing."""
_REPAIRS_KEPT = 64  # more than a robot has frames under way to one host
_AMPLE = 1.5  # times the yielding window: room for it to grow, and for another task beside it


class Span(NamedTuple):
    """Bytes of a parcel that are yet to be sent, in pieces of at most `piece`."""

    start: int
    end: int
    piece: float = math.inf


@dataclass(eq=False)
class OutgoingParcel:
    """`left` is the bytes of all its spans. It queues as if that were at most `rank`.

    `sent` is when none was first left.
    """

    number: int
    data: memoryview
    tag: str
    rank: float
    precedence: Precedence
    left: int = 0
    sent: float = math.inf
    spans: deque[Span] = field(default_factory=deque)
    is_cancelled: bool = False


class SentPiece(NamedTuple):
    """A packet whose receipt has not come. One with no `parcel` only asks for a receipt."""

    serial: int
    time: float
    parcel: OutgoingParcel | None = None
    offset: int = 0
    size: int = 0


class Outbox:
    """`progressed` is when bytes were last confirmed, or else when the sending began.

    `repairs` has, by their tags, how much later the latest parcels ended for pieces that were lost.
    """

    def __init__(self) -> None:
        self.window = SendWindow()
        self.yielding = YieldingWindow(self.window)
        self.waiting: list[OutgoingParcel] = []
        self.under_way = 0
        self.repairs: OrderedDict[str, float] = OrderedDict()
        self.progressed = self._active = 0.0
        self._unanswered_queries = 0
        self._turn = 0.0
        self._next_turns: dict[str, float] = {}
        self._unconfirmed: deque[SentPiece] = deque()
        # A restarted machine must not repeat the numbers of its last life.
        self._serial = random.randrange(SERIALS)

    @property
    def is_busy(self) -> bool:
        return bool(self.waiting or self.under_way)

    @property
    def query_due(self) -> float:
        """When to ask for a receipt: the last packets, or their receipt, may have been lost."""
        return self._active + self.window.receipt_patience(self._unanswered_queries)

    @property
    def largest_under_way(self) -> int:
        """The bytes of the largest parcel of which a piece awaits its receipt."""
        return max((len(each.parcel.data) for each in self._unconfirmed if each.parcel), default=0)

    def carries(self, tag: str) -> bool:
        return any(parcel.tag == tag for parcel in self._parcels())

    def add(self, parcel: OutgoingParcel, now: float, tail: int) -> None:
        """The last `tail` bytes go in a piece of their own."""
        if not self.is_busy:
            self.progressed = now
        body = len(parcel.data)
        if 0 < tail < body:
            body -= tail
            self._queue(parcel, Span(body, len(parcel.data)))
        self._queue(parcel, Span(0, body))

    def cancel(self, tag: str) -> None:
        for parcel in self._parcels():
            parcel.is_cancelled = parcel.is_cancelled or parcel.tag == tag
        self.waiting = [each for each in self.waiting if not each.is_cancelled]

    def give_up(self) -> None:
        self.waiting.clear()
        self._unconfirmed.clear()
        self.under_way = self.yielding.under_way = self._unanswered_queries = 0
        self.window.reset()

    def next_parcels(self) -> list[OutgoingParcel]:
        """One of each task, in the order of their turns.

        Tasks share the link by weight, piece by piece: start-time fair queueing. Within a task the
        shortest goes first, so that a large parcel holds up no small one.
        """
        shortest: dict[str, OutgoingParcel] = {}
        for parcel in sorted(self.waiting, key=lambda each: min(each.left, each.rank)):
            shortest.setdefault(parcel.precedence.task, parcel)
        return sorted(shortest.values(), key=self._place_of)

    def take_piece(self, parcel: OutgoingParcel, now: float) -> SentPiece:
        span, precedence = parcel.spans.popleft(), parcel.precedence
        size = int(min(span.end - span.start, span.piece, self.window.piece))
        if precedence.yields:
            size = min(size, self.yielding.piece)
            self.yielding.spend(size, now)
        if len(parcel.data) > SMALL:
            self._turn = self._turn_of(parcel)
            self._next_turns[precedence.task] = self._turn + size / precedence.weight
        if span.start + size < span.end:
            parcel.spans.appendleft(span._replace(start=span.start + size))
        parcel.left -= size
        if not parcel.left:
            self.waiting.remove(parcel)
            self._note_end(parcel, now)
        self.window.spend(size, now)
        return self._note(SentPiece(self._serial + 1, now, parcel, span.start, size))

    def take_query(self, now: float) -> SentPiece:
        self._unanswered_queries += 1
        return self._note(SentPiece(self._serial + 1, now))

    def confirm(self, newest: int, arrived: int, now: float) -> None:
        """Bit n of `arrived` stands for the packet n before `newest`.

        Packets keep their order, so one that is missing there is lost, and goes again.
        """
        newest = self._serial - (self._serial - newest) % SERIALS
        settled = []
        while self._unconfirmed and self._unconfirmed[0].serial <= newest:
            settled.append(self._unconfirmed.popleft())
        if not settled:
            return
        lost = [each for each in settled if each.size and not arrived >> newest - each.serial & 1]
        size, lost_size = (sum(each.size for each in pieces) for pieces in (settled, lost))
        yielded = sum(x.size for x in settled if x.parcel and x.parcel.precedence.yields)
        self.under_way -= size
        self.yielding.under_way -= yielded
        self._active, self._unanswered_queries = now, 0
        self.window.count_losses(len(lost), size)
        if size > lost_size:
            self.progressed = now
            self._note_arrival(size - lost_size, yielded, now - settled[-1].time)
        for piece in reversed(lost):
            self._send_again(piece)

    def _note_end(self, parcel: OutgoingParcel, now: float) -> None:
        parcel.sent = min(parcel.sent, now)
        if now > parcel.sent:
            self.repairs[parcel.tag] = now - parcel.sent
            if len(self.repairs) > _REPAIRS_KEPT:
                self.repairs.popitem(last=False)

    def _note_arrival(self, size: int, yielded: int, seconds: float) -> None:
        """Pieces that yield always come promptly, and so show nothing of how much more would."""
        is_ample = yielded and self.window.size > _AMPLE * self.yielding.size
        self.window.confirm(max(size - yielded, 0) if is_ample else size, seconds)
        if yielded:
            self.yielding.confirm(yielded, seconds)

    def _place_of(self, parcel: OutgoingParcel) -> tuple[bool, float, int]:
        is_large = min(len(parcel.data), parcel.rank) > SMALL
        return is_large, self._turn_of(parcel), parcel.precedence.niceness

    def _turn_of(self, parcel: OutgoingParcel) -> float:
        """A task that has been idle has saved nothing up."""
        return max(self._next_turns.get(parcel.precedence.task, 0.0), self._turn)

    def _send_again(self, piece: SentPiece) -> None:
        if piece.parcel and not piece.parcel.is_cancelled:
            smaller = self.window.piece_after_loss(piece.size)
            self._queue(piece.parcel, Span(piece.offset, piece.offset + piece.size, smaller))

    def _queue(self, parcel: OutgoingParcel, span: Span) -> None:
        if not parcel.left:
            self.waiting.append(parcel)
        parcel.spans.appendleft(span)
        parcel.left += span.end - span.start

    def _note(self, piece: SentPiece) -> SentPiece:
        self._serial, self._active = piece.serial, piece.time
        self._unconfirmed.append(piece)
        self.under_way += piece.size
        return piece

    def _parcels(self) -> list[OutgoingParcel]:
        return [*self.waiting, *(each.parcel for each in self._unconfirmed if each.parcel)]
