"""Probes and their echoes: time this machine's, and answer those of others."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Sequence

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.channel import UNPACED, URGENT
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.link_readings import DOWN_SECONDS, SIZES, LinkReadings
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import Echo, Probe

ECHO_SECONDS = 10.0
"""The longest wait for an echo. The second size of a probe fits in it at 20 kbit/s."""
_TURN_SECONDS = 1.5  # of quiet, after which a turn has lapsed
_LOOKS, _LOOK_SECONDS = 10, 0.01  # a camera that leaves no gap in so long fills its link


class ProbeExchange:
    """Machines take turns at a peer, since probes that share its link would each see a part of it.

    A claim takes the turn, probes with bytes keep it, and a bare ping ends it. While
    `is_measuring` holds, this machine gives a turn to no one.
    """

    def __init__(self, loop: Loop, messenger: Messenger, is_measuring: Callable[[], bool]) -> None:
        self.spent_bytes = 0
        self._loop = loop
        self._messenger = messenger
        self._is_measuring = is_measuring
        self._awaited: dict[int, tuple[float, Callable[[float], None]]] = {}
        self._tokens = itertools.count(random.getrandbits(40))
        self._turn = ("", -math.inf)
        messenger.on(Probe, self._on_probe)
        messenger.on(Echo, self._on_echo)

    def send(
        self,
        peer: str,
        link: LinkReadings,
        sizes: tuple[int, int],
        done: Callable[[float], None],
        claim: bool = False,
    ) -> None:
        """`sizes` are the bytes out and back. `done` gets the seconds, infinite if refused."""
        (out, back), token, now = sizes, next(self._tokens), self._loop.now()
        self._awaited = {t: a for t, a in self._awaited.items() if now - a[0] < ECHO_SECONDS}
        self._awaited[token] = (now, done)
        self.spent_bytes += out + back
        if out:
            self._messenger.channel.give_way(peer, out)
        probe = Probe(token, back, claim, link.round_trip, link.bandwidths[1])
        self._messenger.send(peer, probe, [bytes(out)], _tag_of(probe))

    def in_a_gap(self, probe: Callable[[], object], but_to: str, looks: int = _LOOKS) -> None:
        """Behind this machine's own frames, to whomever they go, a probe would time those.

        The caller sees to those that go to the peer `but_to`.
        """
        if looks and self._messenger.channel.is_sending(but_to):
            self._loop.later(_LOOK_SECONDS, lambda: self.in_a_gap(probe, but_to, looks - 1))
        else:
            probe()

    def _on_probe(self, sender: str, probe: Probe, blobs: Sequence[Blob]) -> None:
        if probe.echo_bytes > SIZES[-1]:
            raise PayloadError(f"{sender} asks for too large an echo")
        if probe.round_trip_seconds:
            self._messenger.channel.window(sender).learn(
                min(probe.round_trip_seconds, DOWN_SECONDS), probe.echo_bandwidth
            )
        holder, last = self._turn
        is_lapsed = self._loop.now() - last > _TURN_SECONDS
        free = not self._is_measuring() and (holder == sender or is_lapsed)
        goes_on = holder == sender and (probe.echo_bytes or any(map(len, blobs)))
        if free and (probe.claims_turn or goes_on):
            self._turn = (sender, self._loop.now())
        elif holder == sender:
            self._turn = ("", -math.inf)
        is_refused = probe.claims_turn and not free
        repairs = self._messenger.channel.repair_seconds(sender)
        echo = Echo(probe.token, is_refused, repairs, self._loop.now())
        self._messenger.send(sender, echo, [bytes(probe.echo_bytes)], _tag_of(probe))

    def _on_echo(self, sender: str, echo: Echo, blobs: Sequence[Blob]) -> None:
        if awaited := self._awaited.pop(echo.token, None):
            sent, done = awaited
            if echo.clock is not None:
                self._messenger.clocks.note(sender, sent, echo.clock, self._loop.now())
            # A round trip for a lost packet would pass for a narrow link, and then set the pace.
            repairs = echo.repair_seconds + self._messenger.channel.repair_seconds(sender)
            done(math.inf if echo.refused else max(self._loop.now() - sent - repairs, 1e-6))


def _tag_of(probe: Probe) -> str:
    return UNPACED if probe.echo_bandwidth else URGENT
