"""Flow control for parcels that must leave the way free for another task's.

The send window fills a link, and for that lets some tens of milliseconds of queue stand in the
network, where nothing can overtake. Parcels that yield keep to a second, tighter window, which aims
at a short queue as LEDBAT does (RFC 6817). It goes by delay, so it also makes room for what goes to
other peers, and for other robots on the same radio.
"""

from __future__ import annotations

from collections import deque

from roboalloc_ros.fleet.link.flow_control import SendWindow

_QUEUE_SECONDS = 0.01  # enough to keep a link busy between receipts, and little beside a frame
_PIECE_SECONDS = _QUEUE_SECONDS / 3
_LEAST_PIECE = 2_000
_LEAST = 4 * _LEAST_PIECE  # less would never draw a receipt
_DELAYS_FILTERED = 4  # RFC 6817's filter: a queue delays every receipt, and jitter only some
_GAIN = 0.25  # of a window each round trip, at most
_HEADROOM = 1.25  # over the measured bandwidth, which may be a little low


class YieldingWindow:
    """How many bytes of yielding parcels may be under way to one peer, and when they may leave."""

    def __init__(self, window: SendWindow) -> None:
        self._window = window
        self._size = 0.0
        self._delays: deque[float] = deque(maxlen=_DELAYS_FILTERED)
        self._busy_until = 0.0

    @property
    def size(self) -> float:
        """From half to all of what fills the link and the queue that it aims at."""
        window = self._window
        full = window.bandwidth * (window.round_trip + _QUEUE_SECONDS)
        most = _HEADROOM * full or window.size
        return max(min(self._size, most), full / 2, _LEAST)

    @property
    def piece(self) -> float:
        return max(self._window.bandwidth * _PIECE_SECONDS or self.size / 4, _LEAST_PIECE)

    def delay(self, now: float) -> float:
        """Seconds until another piece may leave. A whole window at once would be a queue."""
        return max(round(self._busy_until - now - _QUEUE_SECONDS, 6), 0.0)

    def spend(self, size: int, now: float) -> None:
        if bandwidth := self._window.bandwidth:
            self._busy_until = max(self._busy_until, now) + size / (_HEADROOM * bandwidth)

    def confirm(self, size: int, seconds: float) -> None:
        self._delays.append(seconds)
        queue = min(self._delays) - self._window.round_trip
        off_target = max(1 - queue / _QUEUE_SECONDS, -1.0)
        self._size = self.size + _GAIN * size * min(off_target, 1.0)
