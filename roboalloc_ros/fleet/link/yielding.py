"""Flow control for parcels that must leave the way free for another task's.

The send window fills a link, and for that lets some tens of milliseconds of queue stand in the
network, where nothing can overtake. Parcels that yield keep to a second, tighter window, which aims
at a short queue as LEDBAT does (RFC 6817). It goes by delay, so it also makes room for what goes to
other peers, and for other robots on the same radio.
"""

from __future__ import annotations

import math
from collections import deque

from roboalloc_ros.fleet.link.flow_control import SendWindow

_QUEUE_SECONDS = 0.012  # enough to keep a link busy between receipts, and little beside a frame
_PIECE_SECONDS = _QUEUE_SECONDS / 3
_LEAST_PIECE = 2_000
_LEAST = 4 * _LEAST_PIECE  # less would never draw a receipt
_DELAYS_FILTERED = 4  # RFC 6817's filter: a queue delays every receipt, and jitter only some
_GAIN = 0.25  # of a window each round trip, at most
_HEADROOM = 1.25  # of the pace over the window, as in TCP, so that the window can grow


class YieldingWindow:
    """How many bytes of yielding parcels may be under way to one peer, and when they may leave."""

    def __init__(self, window: SendWindow) -> None:
        self.under_way = 0
        self._window = window
        self._size = 0.0
        self._delays: deque[float] = deque(maxlen=_DELAYS_FILTERED)
        self._busy_until = 0.0
        self._has_held_up = False

    @property
    def size(self) -> float:
        """It starts at what the measured link and its queue hold, and keeps at least half of that.

        It may grow past it, since a link can recover long before it is measured again.
        """
        full = self._window.bandwidth * (self._window.round_trip + _QUEUE_SECONDS)
        return max(min(self._size or full, max(self._window.size, full)), full / 2, _LEAST)

    @property
    def piece(self) -> int:
        return max(int(self._rate * _PIECE_SECONDS), _LEAST_PIECE)

    def pause(self, now: float) -> float:
        """Seconds until another piece may leave. A whole window at once would be a queue."""
        seconds = max(round(self._busy_until - now - _QUEUE_SECONDS, 6), 0.0)
        seconds = math.inf if self.under_way >= self.size else seconds
        self._has_held_up = self._has_held_up or seconds > 0
        return seconds

    def spend(self, size: int, now: float) -> None:
        self.under_way += size
        self._busy_until = max(self._busy_until, now) + size / (_HEADROOM * self._rate)

    def confirm(self, size: int, seconds: float) -> None:
        """It grows only while it is what holds parcels up."""
        self._delays.append(seconds)
        queue = min(self._delays) - self._window.round_trip
        off_target = min(max(1 - queue / _QUEUE_SECONDS, -1.0), 1.0)
        if size and (off_target < 0 or self._has_held_up):
            self._size = self.size + _GAIN * size * off_target
        self._has_held_up = self._has_held_up and self.under_way > 0

    @property
    def _rate(self) -> float:
        return self.size / (self._window.round_trip + _QUEUE_SECONDS)
