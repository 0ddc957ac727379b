"""What crosses a link, and the two ways in which it does.

A small parcel on a clean link goes as one plain packet, which the middleware resends if it is lost.
That costs least, but the middleware notices a loss only at its next heartbeat. So all else goes in
numbered packets, which the middleware sends once, and which the channel resends by itself.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from roboalloc_ros.fleet.wire.framing import Blob

SERIALS, PARCEL_NUMBERS = 1 << 32, 1 << 31
"""Both kinds of number start again at 0 when they reach these."""

SERIALS_IN_A_RECEIPT = 512
_NUMBERED = 1 << 63


@dataclass(slots=True)
class Packet:
    """A piece of a parcel, or a receipt. The fields are as in msg/Packet.msg."""

    sender: str
    receiver: str
    transfer: int
    offset: int
    total: int
    receipt: bool
    data: Blob

    @property
    def is_numbered(self) -> bool:
        return self.transfer >= _NUMBERED

    @property
    def parcel_number(self) -> int:
        return self.transfer // SERIALS % PARCEL_NUMBERS

    @property
    def serial(self) -> int:
        return self.transfer % SERIALS


class Transport(Protocol):
    """What carries packets to other machines: ROS, or an emulated link around it."""

    @property
    def resends(self) -> bool:
        """Whether a plain packet is sure to arrive. If not, every parcel goes in numbered ones."""

    def reaches(self, peer: str) -> bool:
        """Whether a packet sent now would go out. If not, begin to open the way."""

    def send(self, packet: Packet) -> None: ...


def numbered(serial: int, parcel_number: int = 0) -> int:
    """The `transfer` of a numbered packet."""
    return _NUMBERED + parcel_number % PARCEL_NUMBERS * SERIALS + serial % SERIALS
