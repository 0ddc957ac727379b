"""Transfers on their way through the ports of a simulation."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from roboalloc_ros.simulation.itinerary import Trip
from roboalloc_ros.simulation.ports import PortLane
from roboalloc_ros.simulation.resources import Action, Agenda


class Traveller(Protocol):
    """A request. One that is a `probe` waits its turn, but makes no other wait."""

    probe: bool


class _Crossing(NamedTuple):
    """A transfer at a port that other tasks use too. `turn` is in the time of its lane."""

    lane: PortLane
    turn: float
    seconds: float
    behind_a_packet: float


_Place = tuple[Trip, int, tuple[_Crossing, ...]]
"""How many of its ports a transfer has passed, and its crossings so far."""


class Transfers:
    """Calls `arrive` with the request and its trip, when that is over."""

    def __init__(self, agenda: Agenda, arrive: Action) -> None:
        self._agenda = agenda
        self._arrive = arrive

    def start(self, request: Traveller, trip: Trip) -> None:
        self._travel(request, (trip, 0, ()))

    def _travel(self, request: Traveller, place: _Place) -> None:
        """A transfer goes on to its next port as soon as its turn has come at this one."""
        trip, passed, crossings = place
        now = self._agenda.now
        if crossings and (wait := crossings[-1].lane.until(now, crossings[-1].turn)):
            self._agenda.after(wait, self._travel, request, place)
            return
        for lane, seconds in trip.ports[passed:]:
            passed += 1
            held = 0.0 if request.probe else seconds
            if len(lane.port.lanes) == 1:
                wait = lane.take_place(now, request, held) - now
            else:
                lane.port.catch_up(now)
                behind, turn = lane.behind_a_packet(now), lane.take_place(now, request, held)
                crossings += (_Crossing(lane, turn, min(seconds, trip.seconds), behind),)
                wait = lane.until(now, turn)
            if wait > 0:
                self._agenda.after(wait, self._travel, request, (trip, passed, crossings))
                return
        if crossings:
            self._agenda.after(trip.on_the_wire, self._cross, request, (trip, passed, crossings))
        elif trip.seconds:
            self._agenda.after(trip.seconds, self._arrive, request, trip)
        else:
            self._arrive(request, trip)

    def _cross(self, request: Traveller, place: _Place) -> None:
        """By now it would be through its ports, if other tasks had not slowed it."""
        trip, _, crossings = place
        if wait := max(x.lane.until(self._agenda.now, x.turn + x.seconds) for x in crossings):
            self._agenda.after(wait, self._cross, request, place)
        else:
            behind = max(each.behind_a_packet for each in crossings)
            self._agenda.after(
                trip.seconds - trip.on_the_wire + behind, self._arrive, request, trip
            )
