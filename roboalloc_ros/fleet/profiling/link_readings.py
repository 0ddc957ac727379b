"""What timed round trips say of a link."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

DOWN_SECONDS = 4.0
"""Of silence, after which a link is down: three pings in a row are seldom lost."""
# Bandwidth is the slope between the last two sizes that were timed, which leaves out fixed costs.
SIZES = (8_000, 24_000, 72_000, 216_000, 648_000)
_TELLING_SECONDS = 0.08  # a transfer this much longer than a bare round trip shows the bandwidth
LEAST_TRIPS, TRIPS_KEPT = 3, 5
# On a link that is never idle, a ping goes among the frames after the longer of these.
_UNTIMED_SECONDS, _UNTIMED_TRIPS = 3.0, 30
# Times as seldom, once frames have made way for a ping that showed the link to be just full.
_MOST_PATIENCE = 10
_NARROWED = 4  # times; a crowded or noisy link varies by less
# A ping among frames that differs by this factor has them make way for a second.
_SAME_TRIP = 1.3
_CHECK_SECONDS = 0.04  # holds a frame up by about a period, and is still timed to a tenth
_JITTER_SECONDS = _CHECK_SECONDS / 2  # a busy computer's usual delay, which spoils no measurement
_SAME_BANDWIDTH, _CHECK_TRIES = 1.2, 3  # one try in a few meets a frame on its way


@dataclass
class LinkReadings:
    """What has been measured of the link to one peer. Pairs of bandwidths are (out, in)."""

    aimed: float
    trips: deque[float] = field(default_factory=lambda: deque(maxlen=TRIPS_KEPT))
    bandwidths: tuple[float, float] = (0.0, 0.0)
    latest: tuple[float, float] = (0.0, 0.0)
    pinged: float = -math.inf
    patience: int = 1
    measured: float = -math.inf
    measurements: int = 0
    widest: float = 0.0  # that its narrower direction has been
    peeked: float = -math.inf
    has_recovered: bool = False  # since it was measured
    rests_until: float = 0.0
    probing: bool = False

    @property
    def round_trip(self) -> float:
        """The lower quartile: a busy processor or link only ever adds to a round trip."""
        return sorted(self.trips)[len(self.trips) // 4] if self.trips else 0.0

    @property
    def is_steady(self) -> bool:
        """Whether the latest ping bears out the round trip, which lags a rise by a few pings."""
        return bool(self.trips) and not self.is_late(self.trips[-1], (0, 0))

    @property
    def has_narrowed(self) -> bool:
        return 0 < min(self.bandwidths) < self.widest / _NARROWED

    def is_late(self, seconds: float, sizes: tuple[int, int]) -> bool:
        """Whether a probe of these bytes, out and back, took longer than the figures explain."""
        sending = sum(n / rate for n, rate in zip(sizes, self.bandwidths, strict=True) if n)
        return seconds - sending > self.round_trip * _SAME_TRIP + _JITTER_SECONDS

    def is_overdue(self, now: float) -> bool:
        """For a ping amid payloads. One can idle the link for a round trip, so they are rare."""
        usual = max(_UNTIMED_SECONDS, _UNTIMED_TRIPS * self.round_trip)
        return now - self.pinged > self.patience * usual

    def note_outcome(self, round_trip: float) -> None:
        """Of a ping for which payloads made way. A link that is just full cannot spare many."""
        was_needless = len(self.trips) == TRIPS_KEPT and self.agrees_with(round_trip)
        self.patience = _MOST_PATIENCE if was_needless else 1

    def agrees_with(self, round_trip: float) -> bool:
        return self.round_trip / _SAME_TRIP < round_trip < self.round_trip * _SAME_TRIP


def still_has(known: float, time_of: Callable[[int], float], round_trip: float) -> bool:
    """Whether a short transfer bears out a `known` bandwidth. A measurement takes 20 times as long.

    Other traffic can only slow it, so one that is too slow is tried again.
    """
    size = int(min(max(known * _CHECK_SECONDS, SIZES[0]), SIZES[-1]))
    for _ in range(_CHECK_TRIES):
        slowness = (time_of(size) - round_trip) * known / size
        if slowness < _SAME_BANDWIDTH or math.isinf(slowness):
            return 1 / _SAME_BANDWIDTH < slowness < _SAME_BANDWIDTH
    return False


def bandwidth(time_of: Callable[[int], float], round_trip: float) -> float:
    """Bytes per second from the round trips of growing sizes; 0 if one of them was lost.

    The slope between the two largest sizes leaves out fixed costs, and a shaper's burst.
    """
    times = {}
    for size in SIZES:
        times[size] = time_of(size)
        if math.isinf(times[size]):
            return 0.0
        if times[size] - round_trip > _TELLING_SECONDS:
            times[size] = min(times[size], time_of(size))
        if times[size] - round_trip > _TELLING_SECONDS and len(times) > 1:
            break
    small, large = list(times)[-2:]
    short, long = min(times[small], time_of(small)), times[large]
    whole = max(long - round_trip, 1e-4)
    if long - short > whole / 2:
        return (large - small) / (long - short)
    # The two times are too close for their slope to be trusted.
    return large / whole
