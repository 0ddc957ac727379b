"""Parcels of any size between machines, cut into packets that the link can take.

What the network loses is sent again. A parcel can still vanish whole, when a peer is cut off or
restarts: whoever waits for one needs a deadline.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import FOREMOST, Precedence
from roboalloc_ros.fleet.link.flow_control import SendWindow
from roboalloc_ros.fleet.link.inbox import Inbox
from roboalloc_ros.fleet.link.outbox import SMALL, Outbox, OutgoingParcel, SentPiece
from roboalloc_ros.fleet.link.packets import PARCEL_NUMBERS, Packet, Transport, numbered
from roboalloc_ros.fleet.wire.framing import MAX_HEADER, MAX_PAYLOAD, Blob
from roboalloc_ros.model.validation import MAX_MACHINES

UNPACED = "unpaced"
"""The tag of probes, which have to find out whether a link has become faster."""
URGENT = "urgent"
"""The tag of a link's first probes. These also overtake payloads, which may never let up."""

_PROBE_TAGS = (UNPACED, URGENT)
_MAX_PARCEL = MAX_PAYLOAD + MAX_HEADER
_MAX_BUFFERED = 4 * _MAX_PARCEL
_MAX_TRANSFERS = 1024
_PROBE_TAIL = 1_000  # a probe is timed by its last piece, so that should seldom be lost
_OPENING_SECONDS = 0.05
_STALL_SECONDS = 3.0
_ARRIVING_SECONDS = 0.5
_FORGET_SECONDS = 30.0


@dataclass
class _Peer:
    """One other machine. `wakes` is when its sending is next looked at.

    While anything is in `on_clear`, large parcels wait.
    """

    name: str
    outbox: Outbox = field(default_factory=Outbox)
    inbox: Inbox = field(default_factory=Inbox)
    wakes: float = math.inf
    on_clear: list[Callable[[], None]] = field(default_factory=list)


class Channel:
    """Cuts parcels into packets, sends them at the link's pace, and joins those that come."""

    def __init__(self, name: str, loop: Loop, transport: Transport) -> None:
        self.name = name
        self.deliver: Callable[[str, Blob], None] = lambda sender, parcel: None
        self.last_payload = -math.inf  # when a piece of a large parcel, probes aside, last left
        self.sent_bytes = self.received_bytes = 0
        self._loop = loop
        self._transport = transport
        self._peers: dict[str, _Peer] = {}
        self._buffered = 0
        # A restarted machine must not repeat the numbers of its last life.
        self._numbers = itertools.count(random.randrange(PARCEL_NUMBERS))
        loop.every(_FORGET_SECONDS / 3, self._forget_unfinished)

    def open(self, peer: str) -> bool:
        return self._transport.reaches(peer)

    def send(
        self, name: str, parcel: bytes, tag: str = "", precedence: Precedence = FOREMOST
    ) -> None:
        peer = self._peer(name)
        is_safe = self._transport.resends and not peer.outbox.window.is_lossy
        # Left to the middleware to resend: for a small parcel, receipts would double the work.
        if len(parcel) <= SMALL and is_safe and self.open(name):
            self._transmit(Packet(self.name, name, 0, 0, len(parcel), False, parcel))
        elif len(peer.outbox.waiting) < _MAX_TRANSFERS:
            tail = _PROBE_TAIL if tag in _PROBE_TAGS else 0
            rank = SMALL if tag == URGENT else math.inf
            outgoing = OutgoingParcel(
                next(self._numbers), memoryview(parcel), tag, rank, precedence
            )
            peer.outbox.add(outgoing, self._loop.now(), tail)
            self._pump(peer)

    def clear_way(self, name: str, then: Callable[[], None]) -> None:
        """Large parcels to this peer wait until none is under way. What `then` sends goes first."""
        peer = self._peer(name)
        peer.on_clear.append(then)
        self._pump(peer)

    def cancel(self, tag: str) -> None:
        for peer in self._peers.values():
            if peer.outbox.is_busy:
                peer.outbox.cancel(tag)

    def give_way(self, to: str, size: int) -> None:
        """Large parcels to any peer wait for a probe of this size, since they may share its way.

        What two links share is at least as wide as the wider of them.
        """
        own = self.window(to).bandwidth
        for window in (peer.outbox.window for peer in self._peers.values()):
            window.hold(size / (max(own, window.bandwidth) or math.inf), self._loop.now())

    def is_sending(self, but_to: str) -> bool:
        """Whether a large parcel is under way to any peer but this one."""
        others = (peer for name, peer in self._peers.items() if name != but_to)
        return any(peer.outbox.largest_under_way > SMALL for peer in others)

    def is_moving(self, tag: str, patience: float) -> bool:
        """Whether a parcel with this tag is under way to a peer that still takes packets."""
        now, outboxes = self._loop.now(), (peer.outbox for peer in self._peers.values())
        return any(
            each.carries(tag) and now - each.progressed < patience + each.window.round_trip
            for each in outboxes
            if each.is_busy
        )

    def is_busy(self, name: str) -> bool:
        return self._peer(name).outbox.is_busy or self.is_receiving(name)

    def is_receiving(self, name: str) -> bool:
        """Whether a large parcel from this peer is arriving. One that was cancelled just stops."""
        since = self._loop.now() - _ARRIVING_SECONDS - self.window(name).round_trip
        return self._peer(name).inbox.is_receiving(since)

    def heard(self, name: str) -> float:
        """When the last packet came from this peer."""
        return self._peer(name).inbox.heard

    def repair_seconds(self, name: str) -> float:
        """What lost packets added to the parcel from this peer that is being delivered."""
        return self._peer(name).inbox.repair_seconds

    def resending_seconds(self, name: str, tag: str) -> float:
        """What lost packets added to a recent parcel with this tag, on its way to this peer."""
        return self._peers[name].outbox.repairs.get(tag, 0.0) if name in self._peers else 0.0

    def window(self, name: str) -> SendWindow:
        return self._peer(name).outbox.window

    def receive(self, packet: Packet) -> None:
        self._check(packet)
        peer = self._peer(packet.sender)
        peer.inbox.heard = now = self._loop.now()
        if packet.receipt:
            peer.outbox.confirm(packet.serial, int.from_bytes(packet.data, "little"), now)
            self._pump(peer)
            return
        self.received_bytes += len(packet.data)
        if not packet.is_numbered:
            peer.inbox.repair_seconds = 0.0
            self.deliver(packet.sender, packet.data)
        elif self._buffered < _MAX_BUFFERED:
            self._take(peer, packet)

    def _check(self, packet: Packet) -> None:
        if packet.receiver != self.name or not 0 < len(packet.sender) <= 255:
            raise PayloadError(f"a packet is for '{packet.receiver:.60}', or has no sender")
        end = 0 if packet.receipt else packet.offset + len(packet.data)
        if not end <= packet.total <= _MAX_PARCEL:
            raise PayloadError(f"a packet from {packet.sender} has impossible sizes")
        if not packet.is_numbered and (packet.receipt or len(packet.data) < packet.total):
            raise PayloadError(f"{packet.sender} runs an older roboalloc; upgrade every machine")

    def _peer(self, name: str) -> _Peer:
        if name not in self._peers:
            if len(self._peers) >= MAX_MACHINES:
                self._buffered -= self._peers.pop(min(self._peers, key=self.heard)).inbox.held_bytes
            self._peers[name] = _Peer(name)
        return self._peers[name]

    def _take(self, peer: _Peer, packet: Packet) -> None:
        held = peer.inbox.held_bytes
        parcel = peer.inbox.take(packet, self._loop.now())
        self._buffered += peer.inbox.held_bytes - held
        try:
            if parcel is not None:
                self.deliver(peer.name, parcel)
        finally:
            if peer.inbox.owes_receipt and self.open(peer.name):
                newest, arrived = peer.inbox.receipt()
                receipt = Packet(self.name, peer.name, numbered(newest), 0, 0, True, arrived)
                self._transport.send(receipt)

    def _pump(self, peer: _Peer) -> None:
        outbox, wakes = peer.outbox, math.inf
        if peer.on_clear and outbox.largest_under_way <= SMALL:
            waiting, peer.on_clear = peer.on_clear, []
            for then in waiting:
                then()
        if outbox.waiting:
            pause = self._send_waiting(peer) if self.open(peer.name) else _OPENING_SECONDS
            wakes = self._loop.now() + pause
        if outbox.under_way:
            wakes = min(wakes, outbox.query_due)
        if wakes < peer.wakes:
            peer.wakes = wakes
            self._loop.later(wakes - self._loop.now(), lambda: self._wake(peer, wakes))

    def _send_waiting(self, peer: _Peer) -> float:
        """Returns the seconds until the pace lets it go on; infinite if no pace holds it up."""
        outbox = peer.outbox
        while outbox.waiting:
            now = self._loop.now()
            pauses = {each: self._pause_before(each, peer, now) for each in outbox.next_parcels()}
            if pause := pauses[parcel := min(pauses, key=pauses.__getitem__)]:
                return pause
            self._send_piece(peer, outbox.take_piece(parcel, now))
        if outbox.window.is_lossy:
            # Nothing else follows the last piece, and so nothing would show its loss.
            self._send_piece(peer, outbox.take_query(self._loop.now()))
        return math.inf

    def _pause_before(self, parcel: OutgoingParcel, peer: _Peer, now: float) -> float:
        outbox = peer.outbox
        if len(parcel.data) <= SMALL:
            return 0.0
        if peer.on_clear or outbox.under_way >= outbox.window.size:
            return math.inf
        if parcel.tag in _PROBE_TAGS:
            return 0.0
        self.last_payload = now
        own = outbox.yielding.pause(now) if parcel.precedence.yields else 0.0
        return max(outbox.window.delay(now), own)

    def _send_piece(self, peer: _Peer, piece: SentPiece) -> None:
        whole, number = (piece.parcel.data, piece.parcel.number) if piece.parcel else (b"", 0)
        data, transfer = whole[piece.offset :][: piece.size], numbered(piece.serial, number)
        self._transmit(
            Packet(self.name, peer.name, transfer, piece.offset, len(whole), False, data)
        )

    def _transmit(self, packet: Packet) -> None:
        self.sent_bytes += len(packet.data)
        self._transport.send(packet)

    def _wake(self, peer: _Peer, due: float) -> None:
        if due != peer.wakes:
            return
        outbox, now, peer.wakes = peer.outbox, max(self._loop.now(), due), math.inf
        stall = _STALL_SECONDS + 2 * outbox.window.round_trip
        if outbox.is_busy and now - outbox.progressed > stall:
            outbox.give_up()
        if outbox.under_way and now >= outbox.query_due:
            self._send_piece(peer, outbox.take_query(now))
        self._pump(peer)

    def _forget_unfinished(self) -> None:
        for peer in self._peers.values():
            peer.inbox.forget(self._loop.now() - _FORGET_SECONDS)
        self._buffered = sum(peer.inbox.held_bytes for peer in self._peers.values())
