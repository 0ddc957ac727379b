"""How many bytes may be under way to a peer, unconfirmed, and how fast they may leave."""

from __future__ import annotations

import math

_LEAST, _LEAST_WHEN_PACED = 48_000, 12_000
_LEAST_PIECE, _LARGEST_PIECE = 6_000, 128_000
_LEAST_QUEUE_SECONDS, _MOST_QUEUE_SECONDS = 0.03, 0.15
# On a short link, more than this overruns a receive buffer of Linux's default size.
_MOST_WHEN_NEAR = 384_000
_FASTEST_FAR_LINK = 40e6
_MOST = 4_000_000
_WIRED = 50e6  # bytes a second that a piece's receipt shows on a cable, and hardly on Wi-Fi
_FAR_SECONDS = 0.05
_BURST_SECONDS = 0.05
_LONGEST_HOLD_SECONDS = 0.25  # probes stop growing before they take longer
_RECEIPT_SECONDS, _LONGEST_QUERY_PAUSE_SECONDS = 0.01, 0.25

_DATAGRAM = 1_200  # what is left of one for payload, on a VPN too
_LOSSY, _PIECES_LOST = 0.001, 0.05
_DATAGRAMS_AT_FIRST, _DATAGRAMS_REMEMBERED = 100, 3_000
_LOSSES_OF_AN_OVERFLOW = 3


class SendWindow:
    """How many bytes may be under way to one peer without a receipt, and how fast they may leave.

    It grows while receipts come promptly, and shrinks when they show that a queue has formed. That
    keeps the link full, while small parcels never wait long behind a large one. To a far peer,
    receipts come too late to stop a burst from overflowing the link's buffer. So there, packets
    also keep to the link's bandwidth.

    A packet is lost whole with any one of its datagrams, so packets are small on a lossy link.
    Handling a packet costs more than copying it, so on a wired link they grow, with the window,
    until one is lost. `bandwidth` is 0 until it has been measured.
    """

    def __init__(self) -> None:
        self.round_trip = 0.05
        self.size = 64_000
        self._is_guess = True
        self._wired_bytes, self._most_wired_bytes = 0, _MOST  # beyond the usual window
        self._rate = 0.0
        self._busy_until = self._held_until = self.bandwidth = 0.0
        self._datagrams, self._losses = float(_DATAGRAMS_AT_FIRST), 0.0

    @property
    def is_lossy(self) -> bool:
        return self._losses > _LOSSY * self._datagrams

    @property
    def piece(self) -> int:
        largest = _LARGEST_PIECE + self._wired_bytes // 4
        paced = int(self._rate * _BURST_SECONDS) or largest
        piece = max(min(self.size // 4, paced, largest), _LEAST_PIECE)
        datagrams = int(_PIECES_LOST * self._datagrams / max(self._losses, 1e-9))
        return min(piece, max(datagrams, 1) * _DATAGRAM)

    def piece_after_loss(self, size: int) -> int:
        """The link may have got worse than is known yet."""
        return max(size // 4, _DATAGRAM)

    def receipt_patience(self, unanswered_queries: int) -> float:
        usual = self.round_trip + _RECEIPT_SECONDS
        doubled = usual * 2 ** min(max(unanswered_queries - 1, 0), 8)
        return max(min(doubled, _LONGEST_QUERY_PAUSE_SECONDS), usual)

    def count_losses(self, pieces: int, of_bytes: int) -> None:
        """For one receipt. Many losses together show a full buffer or an outage, and not noise."""
        self._losses += min(pieces, _LOSSES_OF_AN_OVERFLOW)
        self._datagrams += math.ceil(of_bytes / _DATAGRAM)
        kept = min(_DATAGRAMS_REMEMBERED / self._datagrams, 1.0)
        self._losses, self._datagrams = kept * self._losses, kept * self._datagrams
        if pieces and self._wired_bytes:
            self._wired_bytes = self._most_wired_bytes = self._wired_bytes // 2
        if pieces >= _LOSSES_OF_AN_OVERFLOW:
            self.size = max(self.size // 2, self._least)

    def learn(self, round_trip: float, bandwidth: float = 0.0) -> None:
        self.round_trip, self._is_guess = round_trip, False
        self.bandwidth = bandwidth or self.bandwidth
        was_paced = bool(self._rate)
        self._rate = bandwidth if round_trip > _FAR_SECONDS else 0.0
        if self._rate and not was_paced:
            # The pace guards the link now, so the first transfer need not feel its way.
            self.size = max(self.size, min(int(self._rate * round_trip) + 2 * self.piece, _MOST))

    def delay(self, now: float) -> float:
        """Seconds until the pace allows another packet."""
        return max(round(max(self._busy_until - _BURST_SECONDS, self._held_until) - now, 6), 0.0)

    def spend(self, size: int, now: float) -> None:
        if self._rate:
            self._busy_until = max(self._busy_until, now) + min(size / self._rate, 1.0)

    def hold(self, seconds: float, now: float) -> None:
        self._held_until = max(self._held_until, now + min(seconds, _LONGEST_HOLD_SECONDS))

    def confirm(self, size: int, seconds: float) -> None:
        # On a link that no one probes, the first receipt is all there is to go by.
        if self._is_guess:
            self.learn(seconds)
        queue = min(_LEAST_QUEUE_SECONDS + self.round_trip, _MOST_QUEUE_SECONDS)
        sending = size / self._rate if self._rate else 0.0
        prompt = seconds < self.round_trip + sending + queue
        if size >= _LEAST and size > _WIRED * seconds:
            self._wired_bytes = min(self._wired_bytes + size, self._most_wired_bytes)
        near = _MOST_WHEN_NEAR + self._wired_bytes
        most = min(near + int(self.round_trip * _FASTEST_FAR_LINK), _MOST)
        change = size if prompt else -size // 2
        self.size = min(max(self.size + change, self._least), most)

    def reset(self) -> None:
        self.size = self._least

    @property
    def _least(self) -> int:
        return _LEAST_WHEN_PACED if self._rate else _LEAST
