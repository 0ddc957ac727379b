"""Measure links by round trips on this machine's own clock: latency, and bandwidth each way."""

from __future__ import annotations

import functools
import math
import random
from collections.abc import Callable, Collection, Sequence

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.link_readings import (
    DOWN_SECONDS,
    LEAST_TRIPS,
    SIZES,
    TRIPS_KEPT,
    LinkReadings,
    bandwidth,
    still_has,
)
from roboalloc_ros.fleet.profiling.probe_exchange import ECHO_SECONDS, ProbeExchange
from roboalloc_ros.fleet.wire.messages import LinkProfile

_BARE = (0, 0)
_PING_SECONDS = 1.0
_KEPT_SECONDS = 60.0  # the readings of a link that is no longer probed
_AGAIN_SECONDS = 10.0
_PEEK_SECONDS = 2.0  # at least, between two looks at whether a narrowed link has recovered
_RECOVERED = 2  # times its bandwidth; one short transfer is too rough to show less
_FREE_MEASUREMENTS = 2  # the first falls in the busy time when a fleet starts
_QUEUE_SECONDS = 4.0  # a link with no figures waits no longer than this for its turn
_BURST_SECONDS = 60.0  # of unused budget that may be saved up
_LINK_SHARE = 0.05  # the most of a link's bandwidth that the budget may take
_LULL_SECONDS = 3.0  # without payloads, after which a probe disturbs none
_YIELD_SECONDS = 30.0  # the longest that a probe waits for such a lull


class LinkProber:
    """Measures the links to some peers, and answers the probes of others.

    The first two measurements of a link are free; later ones are paid from the budget.
    """

    def __init__(self, loop: Loop, messenger: Messenger, budget: float) -> None:
        self._loop = loop
        self._messenger = messenger
        self._budget = budget
        self._budget_free_at = loop.now()
        self._links: dict[str, LinkReadings] = {}
        self._former: dict[str, LinkReadings] = {}
        self._exchange = ProbeExchange(
            loop, messenger, lambda: any(link.probing for link in self._links.values())
        )

    @property
    def spent_bytes(self) -> int:
        return self._exchange.spent_bytes

    def start(self) -> None:
        self._loop.every(_PING_SECONDS, self._ping_all)
        self._loop.keep_doing(self._measure_next, 0.25)

    def aim(self, peers: Collection[str]) -> None:
        """A peer that returns soon keeps its readings: a new allocator names few hubs at first."""
        known, now = self._links, self._loop.now()
        recent = {p: x for p, x in self._former.items() if now - x.pinged < _KEPT_SECONDS} | known
        self._links = {
            p: recent.get(p) or LinkReadings(now) for p in peers if p != self._messenger.name
        }
        self._former = {p: x for p, x in recent.items() if p not in self._links}
        for peer in self._links.keys() - known.keys():
            self._links[peer].aimed = now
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
        return silence < DOWN_SECONDS + link.round_trip

    def _ping_all(self) -> None:
        for peer in self._links:
            self._ping(peer)
            self._peek(peer, self._links[peer])

    def _peek(self, peer: str, link: LinkReadings) -> None:
        """One short transfer on a link that has been far better. A quick one has it measured."""
        if not (link.has_narrowed and self._budget > 0 and self._is_up(peer)) or link.probing:
            return
        sending, now = SIZES[0] / link.bandwidths[0], self._loop.now()

        def done(seconds: float) -> None:
            link.has_recovered |= _RECOVERED * (seconds - link.round_trip) < sending

        pause = max(_PEEK_SECONDS, sending / _LINK_SHARE, SIZES[0] / self._budget)
        if now - link.peeked >= pause:
            link.peeked = now
            self._exchange.send(peer, link, (SIZES[0], 0), done)

    def _ping(self, peer: str) -> None:
        self._exchange.in_a_gap(lambda: self._ping_now(peer), but_to=peer)

    def _ping_now(self, peer: str) -> None:
        """Behind a parcel, or an unopened way, a ping would time the wait and not the link."""
        link, channel = self._links.get(peer), self._messenger.channel
        if not link or link.probing or not channel.open(peer):
            return
        if not channel.is_busy(peer):
            self._send_ping(peer, link, lambda seconds: self._note_trip(peer, link, seconds, 0.0))
        elif len(link.trips) < LEAST_TRIPS:
            self._make_way_for_ping(peer, link)
        elif link.is_overdue(self._loop.now()):
            self._send_ping(peer, link, lambda seconds: self._check_trip(peer, link, seconds))

    def _check_trip(self, peer: str, link: LinkReadings, seconds: float) -> None:
        """It was timed amid payloads. If it is long, that may be their queue or the link."""
        if not (link.agrees_with(seconds) and link.is_steady) and not link.probing:
            self._make_way_for_ping(peer, link)

    def _make_way_for_ping(self, peer: str, link: LinkReadings) -> None:
        channel = self._messenger.channel

        def ping() -> None:
            # Payloads from the peer do not make way, but a rough first figure is better than none.
            if len(link.trips) < LEAST_TRIPS or not channel.is_receiving(peer):
                self._send_ping(peer, link, functools.partial(self._note_cleared_trip, peer, link))

        channel.clear_way(peer, ping)

    def _send_ping(self, peer: str, link: LinkReadings, done: Callable[[float], None]) -> None:
        link.pinged = self._loop.now()
        self._exchange.send(peer, link, _BARE, done)

    def _note_cleared_trip(self, peer: str, link: LinkReadings, seconds: float) -> None:
        """Of a ping for which payloads made way."""
        link.note_outcome(seconds)
        # A bandwidth that was measured amid payloads is too low to set their pace.
        self._note_trip(peer, link, seconds, self._messenger.channel.window(peer).bandwidth)

    def _note_trip(self, peer: str, link: LinkReadings, seconds: float, least_pace: float) -> None:
        if seconds < DOWN_SECONDS:
            link.trips.append(seconds)
            pace = max(link.bandwidths[0], least_pace)
            self._messenger.channel.window(peer).learn(link.round_trip, pace)
            if len(link.trips) < TRIPS_KEPT:
                self._ping(peer)

    def _measure_next(self) -> None:
        with self._loop.held():
            due = [peer for peer in self._links if self._is_due(peer)]
            if not due:
                return
            peer = random.choice(due)
            link, spent = self._links[peer], self.spent_bytes
        before = link.bandwidths
        overdue = not all(before) and self._loop.now() - link.aimed > _QUEUE_SECONDS
        if math.isinf(self._time(peer, link, _BARE)) and not overdue:
            return
        # Other traffic can only slow a probe. So the better of the last two counts, and a sharp
        # drop is measured again at once.
        previous, found = link.latest, self._measure(peer, link)
        if any(new < 0.7 * old for new, old in zip(found, before, strict=True)):
            previous, found = found, self._measure(peer, link)
        with self._loop.held():
            # A bare ping ends the turn.
            self._ping(peer)
            link.measured = now = self._loop.now()
            link.has_recovered = False
            if all(found):
                link.latest = found
                link.bandwidths = (max(found[0], previous[0]), max(found[1], previous[1]))
                link.measurements += 1
                link.widest = max(link.widest, min(link.bandwidths))
            if all(before) and (link.measurements > _FREE_MEASUREMENTS or not all(found)):
                start = max(self._budget_free_at, now - _BURST_SECONDS)
                self._budget_free_at = start + (self.spent_bytes - spent) / self._budget
                share = _LINK_SHARE * max(min(before), min(link.bandwidths))
                link.rests_until = now + (self.spent_bytes - spent) / share

    def _is_due(self, peer: str) -> bool:
        link, now = self._links[peer], self._loop.now()
        if len(link.trips) < LEAST_TRIPS or not self._is_up(peer):
            return False
        if not all(link.bandwidths):
            return now - link.measured > 1.0
        if link.has_recovered and link.is_steady:
            return True
        free = link.measurements < _FREE_MEASUREMENTS
        paid_for = now >= max(self._budget_free_at, link.rests_until)
        if self._budget <= 0 or not (free or paid_for) or not link.is_steady:
            return False
        lull = now - self._messenger.channel.last_payload > _LULL_SECONDS
        period = _AGAIN_SECONDS if lull else _YIELD_SECONDS
        return now - link.measured > period

    def _measure(self, peer: str, link: LinkReadings) -> tuple[float, float]:
        link.probing = True
        try:
            if not (out := _bandwidth(link, 0, lambda size: self._time(peer, link, (size, 0)))):
                return 0.0, 0.0
            return out, _bandwidth(link, 1, lambda size: self._time(peer, link, (0, size)))
        finally:
            link.probing = False

    def _time(self, peer: str, link: LinkReadings, sizes: tuple[int, int]) -> float:
        """Infinite if the probe was lost or refused, or if the round trip has grown.

        A longer round trip would pass for a narrow link. So a late probe is followed by a bare one,
        which tells the two apart, and nothing is measured until the pings have caught up.
        """
        if not all(link.bandwidths):
            # First figures set the link's pace, and have no earlier ones to correct them.
            return self._await_echo(peer, link, sizes, makes_way=any(sizes))
        seconds = self._await_echo(peer, link, sizes) if link.is_steady else math.inf
        if seconds < math.inf and link.is_late(seconds, sizes):
            trip = self._await_echo(peer, link, _BARE, makes_way=True)
            with self._loop.held():
                self._note_cleared_trip(peer, link, trip)
        return seconds if link.is_steady else math.inf

    def _await_echo(
        self, peer: str, link: LinkReadings, sizes: tuple[int, int], makes_way: bool = False
    ) -> float:
        """A bare probe claims the turn."""

        def send(done: Callable[[float], None]) -> None:
            probe = functools.partial(self._exchange.send, peer, link, sizes, done, not any(sizes))
            if makes_way:
                self._messenger.channel.clear_way(peer, probe)
            else:
                probe()

        def send_in_a_gap(done: Callable[[float], None]) -> None:
            self._exchange.in_a_gap(lambda: send(done), but_to=peer if makes_way else "")

        return self._loop.await_call(send_in_a_gap, ECHO_SECONDS) or math.inf


def _bandwidth(link: LinkReadings, direction: int, time_of: Callable[[int], float]) -> float:
    """A full measurement holds up the frames of all who share the link, so a check comes first."""
    known = link.bandwidths[direction]
    is_same = known and still_has(known, time_of, link.round_trip)
    return known if is_same else bandwidth(time_of, link.round_trip)


def hubs_to_probe(name: str, hubs: Sequence[str]) -> Sequence[str]:
    """All of them; but a hub probes only those ahead of it, so that each pair is probed once."""
    return hubs[: hubs.index(name)] if name in hubs else hubs
