"""Measure links by round trips on this machine's own clock: latency, and bandwidth each way."""

from __future__ import annotations

import itertools
import math
import random
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.channel import UNPACED
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.messages import LinkProfile
from roboalloc_ros.fleet.wire.peer_messages import Echo, Probe

_SIZES = (8_000, 24_000, 72_000, 216_000, 648_000)
_TELLING_SECONDS = 0.08  # a transfer this much longer than a bare round trip shows the bandwidth
_TRIPS_KEPT = 5
_PING_SECONDS = 1.0
_DOWN_SECONDS = 4.0
_AGAIN_SECONDS = 10.0
_FREE_MEASUREMENTS = 2  # the first falls in the busy time when a fleet starts
_ECHO_SECONDS = 10.0
_TURN_SECONDS = 1.5  # of quiet, after which a turn has lapsed
_QUEUE_SECONDS = 4.0  # a link with no figures waits no longer than this for its turn
_BURST_SECONDS = 60.0  # of unused budget that may be saved up
_LINK_SHARE = 0.05  # the most of a link's bandwidth that the budget may take
_LULL_SECONDS = 3.0  # without payloads, after which a probe disturbs none
_YIELD_SECONDS = 30.0  # the longest that a probe waits for such a lull


@dataclass
class _LinkReadings:
    """What has been measured of the link to one peer. Pairs of bandwidths are (out, in)."""

    aimed: float
    trips: deque[float] = field(default_factory=lambda: deque(maxlen=_TRIPS_KEPT))
    bandwidths: tuple[float, float] = (0.0, 0.0)
    latest: tuple[float, float] = (0.0, 0.0)
    measured: float = -math.inf
    measurements: int = 0
    rests_until: float = 0.0
    probing: bool = False

    @property
    def round_trip(self) -> float:
        """The lower quartile: a busy processor or link only ever adds to a round trip."""
        return sorted(self.trips)[len(self.trips) // 4] if self.trips else 0.0


class LinkProber:
    """Measures the links to some peers, and answers the probes of others.

    The first two measurements of a link are free; later ones are paid from the budget. Machines
    take turns at a peer, since probes that share its link would each see a part of it.
    """

    def __init__(self, loop: Loop, messenger: Messenger, budget: float) -> None:
        self.spent_bytes = 0
        self._loop = loop
        self._messenger = messenger
        self._budget = budget
        self._budget_free_at = loop.now()
        self._links: dict[str, _LinkReadings] = {}
        self._awaited: dict[int, tuple[float, Callable[[float], None]]] = {}
        self._tokens = itertools.count(random.getrandbits(40))
        self._turn = ("", -math.inf)
        messenger.on(Probe, self._on_probe)
        messenger.on(Echo, self._on_echo)

    def start(self) -> None:
        self._loop.every(_PING_SECONDS, self._ping_all)
        self._loop.keep_doing(self._measure_next, 0.25)

    def aim(self, peers: Collection[str]) -> None:
        known, now = self._links, self._loop.now()
        self._links = {
            p: known.get(p) or _LinkReadings(now) for p in peers if p != self._messenger.name
        }
        for peer in self._links.keys() - known.keys():
            self._ping(peer)

    def profiles(self) -> tuple[LinkProfile, ...]:
        return tuple(
            LinkProfile(
                self._messenger.name, peer, self._is_up(peer), link.round_trip / 2, *link.bandwidths
            )
            for peer, link in self._links.items()
        )

    def _is_up(self, peer: str) -> bool:
        link = self._links[peer]
        silence = self._loop.now() - max(link.aimed, self._messenger.channel.heard(peer))
        return silence < _DOWN_SECONDS + link.round_trip

    def _ping_all(self) -> None:
        now = self._loop.now()
        self._awaited = {t: a for t, a in self._awaited.items() if now - a[0] < _ECHO_SECONDS}
        for peer in self._links:
            self._ping(peer)

    def _ping(self, peer: str) -> None:
        link, channel = self._links.get(peer), self._messenger.channel

        def record(seconds: float) -> None:
            if link and seconds < _DOWN_SECONDS:
                link.trips.append(seconds)
                channel.window(peer).learn(link.round_trip, link.bandwidths[0])
                if len(link.trips) < _TRIPS_KEPT:
                    self._ping(peer)

        # Behind a parcel, or an unopened way, a ping would time the wait and not the link.
        if link and channel.open(peer) and not link.probing and not channel.is_busy(peer):
            self._probe(peer, 0, 0, record)

    def _probe(
        self, peer: str, out: int, back: int, done: Callable[[float], None], claim: bool = False
    ) -> None:
        token = next(self._tokens)
        self._awaited[token] = (self._loop.now(), done)
        self.spent_bytes += out + back
        link = self._links.get(peer) or _LinkReadings(0.0)
        if out and link.bandwidths[0]:
            self._messenger.channel.give_way(peer, out / link.bandwidths[0])
        probe = Probe(token, back, claim, link.round_trip, link.bandwidths[1])
        self._messenger.send(peer, probe, [bytes(out)], UNPACED)

    def _on_probe(self, sender: str, probe: Probe, blobs: Sequence[Blob]) -> None:
        if probe.echo_bytes > _SIZES[-1]:
            raise PayloadError(f"{sender} asks for too large an echo")
        if probe.round_trip_seconds:
            self._messenger.channel.window(sender).learn(
                min(probe.round_trip_seconds, _DOWN_SECONDS), probe.echo_bandwidth
            )
        holder, last = self._turn
        busy = any(link.probing for link in self._links.values())
        free = not busy and (holder == sender or self._loop.now() - last > _TURN_SECONDS)
        if free and (probe.claims_turn or probe.echo_bytes or any(map(len, blobs))):
            self._turn = (sender, self._loop.now())
        elif holder == sender:
            self._turn = ("", -math.inf)
        is_refused = probe.claims_turn and not free
        echo = Echo(probe.token, is_refused, self._messenger.channel.repair_seconds(sender))
        self._messenger.send(sender, echo, [bytes(probe.echo_bytes)], UNPACED)

    def _on_echo(self, sender: str, echo: Echo, blobs: Sequence[Blob]) -> None:
        if awaited := self._awaited.pop(echo.token, None):
            sent, done = awaited
            # A round trip for a lost packet would pass for a narrow link, and then set the pace.
            repairs = echo.repair_seconds + self._messenger.channel.repair_seconds(sender)
            done(math.inf if echo.refused else max(self._loop.now() - sent - repairs, 1e-6))

    def _measure_next(self) -> None:
        with self._loop.lock:
            due = [peer for peer in self._links if self._is_due(peer)]
            if not due:
                return
            peer = random.choice(due)
            link, spent = self._links[peer], self.spent_bytes
        before = link.bandwidths
        overdue = not all(before) and self._loop.now() - link.aimed > _QUEUE_SECONDS
        if math.isinf(self._time(peer, 0, 0, claim=True)) and not overdue:
            return
        # Other traffic can only slow a probe. So the better of the last two counts, and a sharp
        # drop is measured again at once.
        previous, found = link.latest, self._measure(peer, link)
        if any(new < 0.7 * old for new, old in zip(found, before, strict=True)):
            previous, found = found, self._measure(peer, link)
        with self._loop.lock:
            # A bare ping ends the turn.
            self._ping(peer)
            link.measured = now = self._loop.now()
            if all(found):
                link.latest = found
                link.bandwidths = (max(found[0], previous[0]), max(found[1], previous[1]))
                link.measurements += 1
            if all(before) and (link.measurements > _FREE_MEASUREMENTS or not all(found)):
                start = max(self._budget_free_at, now - _BURST_SECONDS)
                self._budget_free_at = start + (self.spent_bytes - spent) / self._budget
                link.rests_until = now + (self.spent_bytes - spent) / (_LINK_SHARE * min(before))

    def _is_due(self, peer: str) -> bool:
        link, now = self._links[peer], self._loop.now()
        if len(link.trips) < 3 or not self._is_up(peer):
            return False
        if not all(link.bandwidths):
            return now - link.measured > 1.0
        free = link.measurements < _FREE_MEASUREMENTS
        paid_for = now >= max(self._budget_free_at, link.rests_until)
        if self._budget <= 0 or not (free or paid_for):
            return False
        lull = now - self._messenger.channel.last_payload > _LULL_SECONDS
        period = _AGAIN_SECONDS if lull else _YIELD_SECONDS
        return now - link.measured > period

    def _measure(self, peer: str, link: _LinkReadings) -> tuple[float, float]:
        link.probing = True
        try:
            out = bandwidth(lambda size: self._time(peer, size, 0), link.round_trip)
            if not out:
                return 0.0, 0.0
            return out, bandwidth(lambda size: self._time(peer, 0, size), link.round_trip)
        finally:
            link.probing = False

    def _time(self, peer: str, out: int, back: int, claim: bool = False) -> float:
        def send(done: Callable[[float], None]) -> None:
            self._probe(peer, out, back, done, claim)

        return self._loop.await_call(send, _ECHO_SECONDS) or math.inf


def bandwidth(time_of: Callable[[int], float], round_trip: float) -> float:
    """Bytes per second from the round trips of growing sizes; 0 if one of them was lost.

    The slope between the two largest sizes leaves out fixed costs, and a shaper's burst.
    """
    times = {}
    for size in _SIZES:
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


def hubs_to_probe(name: str, hubs: Sequence[str]) -> Sequence[str]:
    """All of them; but a hub probes only those ahead of it, so that each pair is probed once."""
    return hubs[: hubs.index(name)] if name in hubs else hubs
