"""How many bytes may be under way to a peer, unconfirmed."""

from __future__ import annotations

_LEAST = 48_000
_LEAST_PIECE, _LARGEST_PIECE = 12_000, 128_000
_QUEUE_SECONDS = 0.03
# On a short link, more than this overruns the middleware's buffers and is sent twice.
_MOST_WHEN_NEAR = 384_000
_FASTEST_FAR_LINK = 40e6
_MOST = 4_000_000


class Window:
    """Grows while receipts come promptly, and shrinks when they show that a queue has formed.

    That keeps the link full, while small parcels never wait long behind a large one.
    """

    def __init__(self) -> None:
        self.round_trip = 0.05
        self.size = 64_000

    @property
    def piece(self) -> int:
        return min(max(self.size // 4, _LEAST_PIECE), _LARGEST_PIECE)

    def confirm(self, size: int, seconds: float) -> None:
        prompt = seconds < 2 * self.round_trip + _QUEUE_SECONDS
        most = min(_MOST_WHEN_NEAR + int(self.round_trip * _FASTEST_FAR_LINK), _MOST)
        self.size = min(max(self.size + (size if prompt else -size // 2), _LEAST), most)

    def reset(self) -> None:
        self.size = _LEAST
