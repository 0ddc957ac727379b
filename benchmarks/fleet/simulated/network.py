"""A network that delays, reorders, repeats and loses, and that can be cut."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from benchmarks.fleet.simulated.virtual_time import VirtualTime
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.packets import Packet
from roboalloc_ros.fleet.wire import validation

_BUFFER_SECONDS, _DATAGRAM = 0.3, 1_350
_BEST_EFFORT = ("heartbeats", "roster")
_FIRST_DAY = 1.8e9
_RESEND_SECONDS, _LEASE_SECONDS = 0.1, 20.0


@dataclass
class Weather:
    """What one machine's link adds. Each message gets its own share of `jitter`.

    A link with a `bandwidth` has a queue for each direction, and loses `noise` of its datagrams.
    """

    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    repeats: float = 0.0
    bandwidth: float = 0.0
    noise: float = 0.0
    free_at: dict[bool, float] = field(default_factory=dict)


@dataclass
class Station:
    """One life of a process, with its handlers by topic and what it has latched."""

    name: str
    loop: Loop
    handlers: dict[str, Callable[[Any], None]] = field(default_factory=dict)
    latched: dict[str, Any] = field(default_factory=dict)
    free_at: float = 0.0


class SimulatedNetwork:
    """As under DDS, a reliable message is sent again until it arrives, or its peer is given up.

    All machines have the same link. It loses the share `loss` of the datagrams of numbered packets.
    """

    def __init__(self, clock: VirtualTime, chance: random.Random) -> None:
        self.bandwidth, self.latency, self.loss = 2.5e6, 0.004, 0.0
        self.resends = True
        self.cuts: list[tuple[str, str]] = []  # from whom to whom; "" is anyone
        self.weather: dict[str, Weather] = {}
        self.stations: dict[str, Station] = {}
        self._clock = clock
        self._chance = chance

    def wall(self) -> float:
        """The time of day."""
        return _FIRST_DAY + self._clock.time

    def join(self, station: Station) -> None:
        """A late joiner gets what others have latched, but can miss it."""
        self.stations[station.name] = station
        for other in self.stations.values():
            for topic, record in other.latched.items():
                if topic in station.handlers and self._chance.random() < 0.7:
                    self._carry(other, station, topic, record, is_reliable=True)

    def publish(self, sender: Station, topic: str, record: Any) -> None:
        is_latched = topic not in _BEST_EFFORT
        record = validation.build(type(record), record)
        if is_latched:
            sender.latched[topic] = record
        for station in self.stations.values():
            if topic in station.handlers:
                self._carry(sender, station, topic, record, is_latched)

    def send(self, sender: Station, packet: Packet) -> None:
        now, receiver = self._clock.time, self.stations.get(packet.receiver)
        start, size = max(sender.free_at, now), len(packet.data) + 100
        if not receiver or (packet.is_numbered and start - now > _BUFFER_SECONDS):
            return
        sent = sender.free_at = start + size / self.bandwidth
        kept = 1 - self.loss
        for end in (sender, receiver):
            if (link := self.weather.get(end.name)) and link.bandwidth:
                start = max(link.free_at.get(end is sender, 0.0), now)
                if packet.is_numbered and start - now > _BUFFER_SECONDS:
                    return
                link.free_at[end is sender] = start + size / link.bandwidth
                sent, kept = max(sent, link.free_at[end is sender]), kept * (1 - link.noise)
        arrives = kept ** math.ceil((len(packet.data) + 1) / _DATAGRAM)
        if kept < (1 if packet.is_numbered else 1 - self.loss) and self._chance.random() > arrives:
            if packet.is_numbered:
                return
            sent += _RESEND_SECONDS
        self._carry(sender, receiver, "inbox", packet, not packet.is_numbered, waited=sent - now)

    def _carry(
        self,
        sender: Station,
        receiver: Station,
        topic: str,
        message: Any,
        is_reliable: bool,
        waited: float = 0.0,
        tried: float = 0.0,
    ) -> None:
        if sender.loop.stopped or receiver.loop.stopped:
            return
        if topic != "inbox" and is_reliable and sender.latched[topic] is not message:
            return
        ends = [self.weather.setdefault(each.name, Weather()) for each in (sender, receiver)]
        is_cut = any(a in ("", sender.name) and b in ("", receiver.name) for a, b in self.cuts)
        if is_cut or self._chance.random() < sum(each.loss for each in ends):
            if is_reliable and (tried < _LEASE_SECONDS or topic != "inbox"):
                pause = self._chance.uniform(1, 2) * _RESEND_SECONDS + min(tried, 1.0)
                way = sender, receiver, topic, message, True, 0.0, tried + pause
                self._clock.later(pause, lambda: self._carry(*way))
            return
        repeats = not is_reliable and self._chance.random() < sum(x.repeats for x in ends)
        for _ in range(1 + repeats):
            added = sum(each.delay + self._chance.uniform(0, each.jitter) for each in ends)
            seconds = waited + self.latency + added
            receiver.loop.later(seconds, lambda: receiver.handlers[topic](message))


class SimulatedTransport:
    """One machine's way into the network."""

    def __init__(self, network: SimulatedNetwork, station: Station) -> None:
        self._network = network
        self._station = station
        self.resends = network.resends

    def reaches(self, peer: str) -> bool:
        return peer in self._network.stations

    def send(self, packet: Packet) -> None:
        self._network.send(self._station, packet)
