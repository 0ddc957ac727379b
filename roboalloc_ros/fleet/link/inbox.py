"""The numbered packets from one peer: which have come, and the parcels that they make."""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass, field

from roboalloc_ros.fleet.link.packets import SERIALS, SERIALS_IN_A_RECEIPT, Packet
from roboalloc_ros.fleet.wire.framing import Blob

_BYTES_PER_RECEIPT = 6_000
_MOST_OPEN, _MOST_REMEMBERED = 1024, 2048
_ALL_BITS = (1 << SERIALS_IN_A_RECEIPT) - 1


@dataclass
class _IncomingParcel:
    """`pieces` are its first `size` bytes. `early` holds those beyond a gap, by their offsets.

    `ended` is when its last byte first came.
    """

    total: int
    touched: float = 0.0
    ended: float = math.inf
    size: int = 0
    held: int = 0
    pieces: list[Blob] = field(default_factory=list)
    early: dict[int, Blob] = field(default_factory=dict)

    def add(self, offset: int, data: Blob) -> None:
        """A piece that is sent again may be cut differently, so pieces can overlap."""
        if len(data) > len(self.early.get(offset, b"")):
            self.early[offset] = data
            self.held += len(data)
        if offset > self.size:
            return
        for start in sorted(self.early):
            if start > self.size:
                return
            self.pieces.append(self.early.pop(start)[self.size - start :])
            self.size += len(self.pieces[-1])


class Inbox:
    """Each parcel comes out once, however often its pieces come. `heard` is of any packet.

    `repair_seconds` is how long the latest parcel waited, after its end, for pieces that were lost.
    """

    def __init__(self) -> None:
        self.heard = -math.inf
        self.held_bytes = 0
        self.repair_seconds = 0.0
        self.owes_receipt = False
        self._newest = self._arrived = self._unconfirmed_bytes = 0
        self._open: dict[int, _IncomingParcel] = {}
        self._joined: OrderedDict[int, None] = OrderedDict()

    def is_receiving(self, since: float) -> bool:
        return any(parcel.touched > since for parcel in self._open.values())

    def take(self, packet: Packet, now: float) -> Blob | None:
        """The parcel that this packet completes, if any."""
        follows_gap = self._note_serial(packet.serial)
        self._unconfirmed_bytes += len(packet.data)
        is_news = packet.total > 0 and packet.parcel_number not in self._joined
        parcel = self._join(packet, now) if is_news else None
        is_due = self._unconfirmed_bytes >= _BYTES_PER_RECEIPT
        self.owes_receipt = follows_gap or is_due or not is_news or parcel is not None
        return parcel

    def receipt(self) -> tuple[int, bytes]:
        """The newest serial, and a bit for it and for each one before it."""
        self._unconfirmed_bytes = 0
        return self._newest, self._arrived.to_bytes(SERIALS_IN_A_RECEIPT // 8, "little")

    def forget(self, before: float) -> None:
        for number in [n for n, parcel in self._open.items() if parcel.touched < before]:
            self.held_bytes -= self._open.pop(number).held

    def _note_serial(self, serial: int) -> bool:
        behind, ahead = (self._newest - serial) % SERIALS, (serial - self._newest) % SERIALS
        if behind < SERIALS_IN_A_RECEIPT and self._arrived:
            self._arrived |= 1 << behind
            return False
        self._newest = serial
        self._arrived = (self._arrived << min(ahead, SERIALS_IN_A_RECEIPT) | 1) & _ALL_BITS
        return ahead > 1

    def _join(self, packet: Packet, now: float) -> Blob | None:
        number = packet.parcel_number
        if number not in self._open and len(self._open) >= _MOST_OPEN:
            self.held_bytes -= self._open.pop(next(iter(self._open))).held
        parcel = self._open.setdefault(number, _IncomingParcel(packet.total))
        self.held_bytes -= parcel.held
        parcel.add(packet.offset, packet.data)
        parcel.touched = now
        if packet.offset + len(packet.data) >= parcel.total:
            parcel.ended = min(parcel.ended, now)
        if parcel.size < parcel.total:
            self.held_bytes += parcel.held
            return None
        del self._open[number]
        self.repair_seconds = max(now - parcel.ended, 0.0)
        self._joined[number] = None
        if len(self._joined) > _MOST_REMEMBERED:
            self._joined.popitem(last=False)
        return parcel.pieces[0] if len(parcel.pieces) == 1 else b"".join(parcel.pieces)
