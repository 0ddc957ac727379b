"""How far each peer's clock is ahead of this machine's, from round trips, as NTP finds it."""

from typing import NamedTuple

_ROUND_TRIPS_KEPT = 10  # one of so many meets no queue, and clocks drift about 1 ms meanwhile
_DRIFT_SECONDS = 0.05  # in ten minutes with no round trip, at the 100 ppm of a poor crystal


class _ClockReading(NamedTuple):
    """The `lead` is right to within half the `round_trip`."""

    round_trip: float
    lead: float


class PeerClocks:
    """It serves only to share a request's time in transit among its links."""

    def __init__(self) -> None:
        self._readings: dict[str, list[_ClockReading]] = {}
        self._leads: dict[str, float] = {}

    def note(self, peer: str, sent: float, theirs: float, back: float) -> None:
        """Readings that cannot be true beside this one are of the peer's last boot."""
        new = _ClockReading(back - sent, theirs - (sent + back) / 2)
        agreeing = (
            each
            for each in self._readings.get(peer, ())
            if abs(each.lead - new.lead) <= (each.round_trip + new.round_trip) / 2 + _DRIFT_SECONDS
        )
        self._readings[peer] = kept = [*agreeing, new][-_ROUND_TRIPS_KEPT:]
        self._leads[peer] = min(kept).lead

    def lead_of(self, peer: str) -> float | None:
        return self._leads.get(peer)
