"""A slow link for demonstrations, made by holding packets back. Off unless it is asked for."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.link.packets import Packet, Transport
from roboalloc_ros.model.units import format_bandwidth, format_seconds


class EmulatedLink:
    """Wraps a transport: this machine's way into the network, in both directions."""

    def __init__(self, transport: Transport, loop: Loop, settings: MachineSettings) -> None:
        self.settings = settings
        self._transport = transport
        self._loop = loop
        self._free_at = {"out": 0.0, "in": 0.0}
        self._held: dict[str, deque[Packet]] = {"out": deque(), "in": deque()}

    def adjust(self, settings: MachineSettings) -> None:
        self.settings = settings

    @property
    def resends(self) -> bool:
        return self._transport.resends

    def reaches(self, peer: str) -> bool:
        return self._transport.reaches(peer)

    def send(self, packet: Packet) -> None:
        self._hold("out", packet, self._transport.send)

    def receive(self, packet: Packet, deliver: Callable[[Packet], None]) -> None:
        self._hold("in", packet, deliver)

    def _hold(self, way: str, packet: Packet, release: Callable[[Packet], None]) -> None:
        latency, bandwidth = self.settings.emulate_latency, self.settings.emulate_bandwidth
        held = self._held[way]
        if not (latency or bandwidth or held):
            release(packet)
            return
        now = self._loop.now()
        sending = len(packet.data) / bandwidth if bandwidth else 0.0
        self._free_at[way] = max(self._free_at[way], now) + sending
        # Each timer releases the oldest packet, so none overtakes another however timers fall.
        held.append(packet)
        self._loop.later(self._free_at[way] + latency - now, lambda: release(held.popleft()))


def describe(settings: MachineSettings) -> str:
    parts = []
    if settings.emulate_slowdown > 1:
        parts.append(f"{settings.emulate_slowdown:g}x slower")
    if settings.emulate_latency:
        parts.append(f"+{format_seconds(settings.emulate_latency)}")
    if settings.emulate_bandwidth:
        parts.append(format_bandwidth(settings.emulate_bandwidth))
    return ", ".join(parts)
