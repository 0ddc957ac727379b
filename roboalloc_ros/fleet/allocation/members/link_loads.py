"""Links as they would measure without the fleet's own traffic, and each machine's own link."""

from __future__ import annotations

import dataclasses
import statistics
from collections import deque
from collections.abc import Iterable, Mapping

from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.messages import LinkProfile
from roboalloc_ros.model.parts import Machine

_REMEMBERED_SECONDS = 10.0
_BUSY, _FULLEST = 0.4, 0.9
_LONGEST_OWN_QUEUE_SECONDS = 0.5
_CLEARLY_NARROWER = 0.8


class OwnTraffic:
    """Corrects probes for the traffic that the plan itself puts on a link.

    The planner adds that traffic by itself. Counted twice, a link would look slow while it is used
    and quick once it is left, and plans would swing.
    """

    def __init__(self) -> None:
        self._loads: dict[str, deque[tuple[float, MachineLoad]]] = {}
        self._fastest: dict[str, dict[str, float]] = {}
        self.radios: dict[str, str] = {}  # by machine; empty for one that is on none

    def hear(self, load: MachineLoad, now: float) -> None:
        recent = self._loads.setdefault(load.machine, deque())
        recent.append((now, load))
        while now - recent[0][0] > _REMEMBERED_SECONDS:
            recent.popleft()

    def forget(self, machine: str) -> None:
        self._loads.pop(machine, None)
        self._fastest.pop(machine, None)
        self.radios.pop(machine, None)

    def corrected(
        self, link: LinkProfile, reported: LinkProfile | None, believed: LinkProfile | None
    ) -> LinkProfile:
        """`reported` is the report before this one, and `believed` what was made of that."""
        if link.measured and reported and believed and believed.measured:
            out = self._share(link.machine, link.peer)
            back = self._share(link.peer, link.machine)
            worse_by = link.latency_seconds - believed.latency_seconds
            is_own_queue = max(out, back) > _BUSY and 0 < worse_by < _LONGEST_OWN_QUEUE_SECONDS
            outward = link.bandwidth_out, reported.bandwidth_out, believed.bandwidth_out
            inward = link.bandwidth_in, reported.bandwidth_in, believed.bandwidth_in
            link = dataclasses.replace(
                link,
                latency_seconds=(believed if is_own_queue else link).latency_seconds,
                bandwidth_out=_bandwidth(*outward, out),
                bandwidth_in=_bandwidth(*inward, back),
            )
        for near, far in ((link.machine, link.peer), (link.peer, link.machine)):
            self._fastest.setdefault(near, {})[far] = max(link.bandwidth_out, link.bandwidth_in)
        return link

    def _share(self, sender: str, receiver: str) -> float:
        """How full the way from one to the other has been of late, at its fuller end."""
        shares = [0.0]
        for machine, way in ((sender, "sent_bandwidth"), (receiver, "received_bandwidth")):
            if capacity := max(self._fastest.get(machine, {}).values(), default=0.0):
                shares += [
                    getattr(load, way) / capacity for _, load in self._loads.get(machine, ())
                ]
                shares.append(self._on_its_radio(machine) / capacity)
        return min(max(shares), _FULLEST)

    def _on_its_radio(self, machine: str) -> float:
        """The bytes a second of all who share it."""
        if not (radio := self.radios.get(machine)):
            return 0.0
        sharing = (recent for name, recent in self._loads.items() if self.radios.get(name) == radio)
        return sum(max(x.sent_bandwidth + x.received_bandwidth for _, x in xs) for xs in sharing)


def _bandwidth(latest: float, before: float, believed: float, share: float) -> float:
    """A probe gets what other traffic leaves. A figure that is only repeated is no news."""
    if latest == before:
        return believed
    return max(latest, min(believed, latest / (1 - share)))


def own_bandwidths(
    machines: Mapping[str, Machine], links: Iterable[LinkProfile]
) -> dict[str, float]:
    """Of each machine's own link, which all its peers share: that of its fastest measured link.

    No peer can show the limit of the fastest machine. Where the robots are the narrow ends, that
    is taken to be the server nearest to them, and to have no limit.
    """
    found: dict[str, list[tuple[Machine, float, float]]] = {name: [] for name in machines}
    for link in links:
        if link.measured and link.machine in machines and link.peer in machines:
            figures = max(link.bandwidth_out, link.bandwidth_in), link.latency_seconds
            found[link.machine].append((machines[link.peer], *figures))
            found[link.peer].append((machines[link.machine], *figures))
    fastest = {name: max(each[1] for each in ways) for name, ways in found.items() if ways}
    servers = [name for name in fastest if not machines[name].is_robot]
    nearness = {}
    for name in servers:
        if to_robots := [each for each in found[name] if each[0].is_robot]:
            robots_are_narrow = max(x[1] for x in to_robots) < _CLEARLY_NARROWER * fastest[name]
            is_fastest = fastest[name] >= _CLEARLY_NARROWER * max(fastest.values())
            if is_fastest and (robots_are_narrow or len(servers) == 1):
                nearness[name] = statistics.median(each[2] for each in to_robots)
    if nearness:
        fastest[min(nearness, key=nearness.__getitem__)] = float("inf")
    return fastest
