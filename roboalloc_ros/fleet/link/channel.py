"""Parcels of any size between machines, cut into packets that the link can take.

The middleware resends what the network loses. A parcel can still vanish whole, when a peer is
cut off or restarts: whoever waits for one needs a deadline.
"""

from __future__ import annotations

import itertools
import math
import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.flow_control import SendWindow
from roboalloc_ros.fleet.wire.framing import MAX_HEADER, MAX_PAYLOAD, Blob
from roboalloc_ros.model.validation import MAX_MACHINES

UNPACED = "unpaced"
"""The tag of probes, which have to find out whether a link has become faster."""

_MAX_PARCEL = MAX_PAYLOAD + MAX_HEADER
_MAX_BUFFERED = 4 * _MAX_PARCEL
_MAX_TRANSFERS = 1024
_SMALL = 4_000
_STALL_SECONDS = 3.0
_ARRIVING_SECONDS = 0.5
_FORGET_SECONDS = 30.0


@dataclass(slots=True)
class Packet:
    """A piece of a parcel, or the receipt for a piece. The fields are as in msg/Packet.msg."""

    sender: str
    receiver: str
    transfer: int
    offset: int
    total: int
    receipt: bool
    data: Blob


class Transport(Protocol):
    """What carries packets to other machines: ROS, or an emulated link around it."""

    def reaches(self, peer: str) -> bool:
        """Whether a packet sent now would go out. If not, begin to open the way."""

    def send(self, packet: Packet) -> None: ...


@dataclass
class _Outgoing:
    """A parcel that is being sent. `offset` is how much of it has left."""

    number: int
    parcel: memoryview
    tag: str
    offset: int = 0


@dataclass
class _Incoming:
    """A parcel whose pieces are still arriving."""

    touched: float
    pieces: list[Blob] = field(default_factory=list)
    size: int = 0


class _SentPiece(NamedTuple):
    """A piece whose receipt has not come yet. `sent` is when it left."""

    transfer: int
    offset: int
    size: int
    sent: float
    tag: str


@dataclass
class _Peer:
    """The sending to one other machine: what waits, what is under way, and when it was heard."""

    window: SendWindow = field(default_factory=SendWindow)
    waiting: list[_Outgoing] = field(default_factory=list)
    unconfirmed: deque[_SentPiece] = field(default_factory=deque)
    under_way: int = 0
    progressed: float = 0.0
    heard: float = -math.inf
    pausing: bool = False

    @property
    def busy(self) -> bool:
        return bool(self.waiting or self.unconfirmed)

    def carries(self, tag: str) -> bool:
        waits = any(parcel.tag == tag for parcel in self.waiting)
        return waits or any(piece.tag == tag for piece in self.unconfirmed)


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
        self._incoming: dict[tuple[str, int], _Incoming] = {}
        self._buffered = 0
        # A restarted machine must not repeat the numbers of its last life.
        self._numbers = itertools.count(random.getrandbits(40))
        loop.every(0.1, self._tend)

    def open(self, peer: str) -> bool:
        return self._transport.reaches(peer)

    def send(self, name: str, parcel: bytes, tag: str = "") -> None:
        peer = self._peer(name)
        if len(peer.waiting) >= _MAX_TRANSFERS:
            return
        if not peer.busy:
            peer.progressed = self._loop.now()
        peer.waiting.append(_Outgoing(next(self._numbers), memoryview(parcel), tag))
        self._pump(name, peer)

    def cancel(self, tag: str) -> None:
        for peer in self._peers.values():
            if peer.waiting:
                peer.waiting = [each for each in peer.waiting if each.tag != tag]

    def give_way(self, to: str, seconds: float) -> None:
        """Paced parcels to all other peers wait, since they may share the link."""
        for name, peer in self._peers.items():
            if name != to:
                peer.window.hold(seconds, self._loop.now())

    def is_moving(self, tag: str, patience: float) -> bool:
        """Whether a parcel with this tag is under way to a peer that still takes packets."""
        now = self._loop.now()
        return any(
            peer.carries(tag) and now - peer.progressed < patience + peer.window.round_trip
            for peer in self._peers.values()
            if peer.busy
        )

    def is_busy(self, name: str) -> bool:
        return self._peer(name).busy or any(sender == name for sender, _ in self._incoming)

    def is_receiving(self, name: str) -> bool:
        """Whether a large parcel from this peer is arriving. One that was cancelled just stops."""
        since = self._loop.now() - _ARRIVING_SECONDS - self._peer(name).window.round_trip
        return any(key[0] == name and item.touched > since for key, item in self._incoming.items())

    def heard(self, name: str) -> float:
        """When the last packet came from this peer."""
        return self._peer(name).heard

    def window(self, name: str) -> SendWindow:
        return self._peer(name).window

    def receive(self, packet: Packet) -> None:
        if packet.receiver != self.name or not 0 < len(packet.sender) <= 255:
            raise PayloadError(f"a packet is for '{packet.receiver:.60}', or has no sender")
        peer = self._peer(packet.sender)
        peer.heard = self._loop.now()
        self.received_bytes += len(packet.data)
        if packet.receipt:
            self._confirm(packet, peer)
        elif packet.offset + len(packet.data) > packet.total or packet.total > _MAX_PARCEL:
            raise PayloadError(f"a packet from {packet.sender} has impossible sizes")
        elif len(packet.data) == packet.total:
            self.deliver(packet.sender, packet.data)
        else:
            self._assemble(packet)

    def _peer(self, name: str) -> _Peer:
        if name not in self._peers:
            if len(self._peers) >= MAX_MACHINES:
                del self._peers[min(self._peers, key=lambda other: self._peers[other].heard)]
            self._peers[name] = _Peer()
        return self._peers[name]

    def _pump(self, name: str, peer: _Peer) -> None:
        if not peer.waiting or not self._transport.reaches(name):
            return
        while peer.waiting:
            # The shortest goes first, so that a large parcel holds up no small one.
            item = min(peer.waiting, key=lambda each: len(each.parcel) - each.offset)
            total = len(item.parcel)
            paced = item.tag != UNPACED
            if total > _SMALL and self._must_wait(name, peer, paced):
                return
            data = item.parcel[item.offset : item.offset + peer.window.piece]
            peer.window.spend(len(data), self._loop.now())
            if paced and total > _SMALL:
                self.last_payload = self._loop.now()
            if len(data) < total:
                sent = _SentPiece(item.number, item.offset, len(data), self._loop.now(), item.tag)
                peer.unconfirmed.append(sent)
                peer.under_way += len(data)
            packet = Packet(self.name, name, item.number, item.offset, total, False, data)
            item.offset += len(data)
            self.sent_bytes += len(data)
            if item.offset == total:
                peer.waiting = [each for each in peer.waiting if each is not item]
            self._transport.send(packet)

    def _must_wait(self, name: str, peer: _Peer, paced: bool) -> bool:
        def resume() -> None:
            peer.pausing = False
            self._pump(name, peer)

        delay = peer.window.delay(self._loop.now()) if paced else 0.0
        if delay and not peer.pausing:
            peer.pausing = True
            self._loop.later(delay, resume)
        return bool(delay) or peer.under_way >= peer.window.size

    def _confirm(self, receipt: Packet, peer: _Peer) -> None:
        """Packets keep their order, so a receipt settles all that were sent before its own."""
        wanted = (receipt.transfer, receipt.offset)
        if not any((each.transfer, each.offset) == wanted for each in peer.unconfirmed):
            return
        while True:
            piece = peer.unconfirmed.popleft()
            peer.under_way -= piece.size
            if (piece.transfer, piece.offset) == wanted:
                break
        peer.progressed = self._loop.now()
        peer.window.confirm(piece.size, peer.progressed - piece.sent)
        self._pump(receipt.sender, peer)

    def _assemble(self, packet: Packet) -> None:
        sender, key = packet.sender, (packet.sender, packet.transfer)
        if self._transport.reaches(sender):
            receipt = Packet(self.name, sender, packet.transfer, packet.offset, 0, True, b"")
            self._transport.send(receipt)
        if packet.offset == 0 and len(self._incoming) < _MAX_TRANSFERS:
            self._drop(key)
            self._incoming[key] = _Incoming(0.0)
        item = self._incoming.get(key)
        if item is None or item.size != packet.offset or self._buffered > _MAX_BUFFERED:
            self._drop(key)
            return
        item.pieces.append(packet.data)
        item.size += len(packet.data)
        item.touched = self._loop.now()
        self._buffered += len(packet.data)
        if item.size == packet.total:
            self._drop(key)
            self.deliver(sender, b"".join(item.pieces))

    def _drop(self, key: tuple[str, int]) -> None:
        if item := self._incoming.pop(key, None):
            self._buffered -= item.size

    def _tend(self) -> None:
        now = self._loop.now()
        for name, peer in list(self._peers.items()):
            if peer.busy and now - peer.progressed > _STALL_SECONDS + 2 * peer.window.round_trip:
                peer.waiting.clear()
                peer.unconfirmed.clear()
                peer.under_way = 0
                peer.window.reset()
            self._pump(name, peer)
        for key, item in list(self._incoming.items()):
            if now - item.touched > _FORGET_SECONDS:
                self._drop(key)
