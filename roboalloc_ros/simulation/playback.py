"""Cameras that send frames, and requests that pass from stop to stop."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.simulation.itinerary import Equipment, Itinerary, Stop, Trip
from roboalloc_ros.simulation.resources import Agenda

RUNTIME_SPREAD = 0.05
"""The standard deviation of a runtime, as a share of it."""
PERIOD_SPREAD = 0.04
"""That of a camera's period. With it cameras drift, and meet in every phase."""
_DRAWS = 20_011


class Camera:
    """One robot's frames, of which the newest wins, and the times of its answers."""

    def __init__(self, way: Itinerary, rate: float, in_flight: int, gaps: Iterator[float]) -> None:
        self.way = way
        self.rate = rate
        self.free = in_flight
        self.gaps = gaps
        self.newest: float | None = None
        self.responses: list[float] = []
        self.ages: list[float] = []


class _OpenRequest:
    """A request on its way. One that is a `probe` waits its turn, but makes no other wait."""

    __slots__ = ("awaited", "began", "camera", "probe", "running", "started", "taken", "turn")

    def __init__(self, camera: Camera, taken: float, now: float) -> None:
        self.camera = camera
        self.probe = not camera.rate
        self.taken = taken
        self.began = now
        self.awaited = camera.way.awaited.copy()
        self.started: dict[int, float] = {}
        if camera.way.in_turn:
            self.turn = dict.fromkeys(camera.way.in_turn, 0)
            self.running = self.turn.copy()


class Playback:
    """Plays one plan. A robot with no rate sends one probe after another, at random times."""

    def __init__(self, tables: FleetTables, workers: Ints, order: Sequence[int], seed: int) -> None:
        self.agenda = Agenda()
        self.equipment = Equipment(tables, workers, self.agenda)
        self.cameras: list[Camera] = []
        self._runtimes = itertools.cycle(_factors(seed, RUNTIME_SPREAD))
        self._chance = np.random.default_rng(seed)
        self._probe_gap = 1 / (tables.rate.max() or 10.0)
        self._periods = _factors(seed + 1, PERIOD_SPREAD)
        self._order = order

    def add_camera(self, hosts: Ints, in_flight: int) -> None:
        """For the next robot of the fleet."""
        robot = len(self.cameras)
        rate = float(self.equipment.tables.rate[robot])
        way = Itinerary(self.equipment, robot, hosts, self._order)
        first, phase = int(self._chance.integers(_DRAWS)), self._chance.random()
        gaps = (self._periods[draw % _DRAWS] for draw in itertools.count(first))
        self.cameras.append(camera := Camera(way, rate, in_flight, gaps))
        if way.is_possible:
            self.agenda.after(phase / rate if rate else 0.0, self._take_frame, camera)

    def start_counting(self) -> None:
        """Cameras and resources forget the figures of the warm-up."""
        for camera in self.cameras:
            camera.responses.clear()
            camera.ages.clear()
        for resource in self.equipment.resources.values():
            resource.used = 0.0

    def _take_frame(self, camera: Camera, _: None) -> None:
        camera.newest = self.agenda.now
        if camera.rate:
            self.agenda.after(next(camera.gaps) / camera.rate, self._take_frame, camera)
        if camera.free:
            self._send_newest(camera, camera.newest)

    def _send_newest(self, camera: Camera, taken: float) -> None:
        request = _OpenRequest(camera, taken, self.agenda.now)
        camera.free -= 1
        camera.newest = None
        for trip in camera.way.first_trips:
            self._travel(request, (trip, 0))

    def _travel(self, request: _OpenRequest, place: tuple[Trip, int]) -> None:
        trip, passed = place
        for port, seconds in trip.ports[passed:]:
            passed += 1
            wait = port.wait(self.agenda.now, request, 0.0 if request.probe else seconds)
            if wait:
                self.agenda.after(wait, self._travel, request, (trip, passed))
                return
        if trip.seconds:
            self.agenda.after(trip.seconds, self._arrive, request, trip)
        else:
            self._arrive(request, trip)

    def _arrive(self, request: _OpenRequest, trip: Trip) -> None:
        awaited = request.awaited
        for stop in trip.takers:
            number = stop.number if stop else -1
            awaited[number] -= 1
            if stop is None:
                if not awaited[number]:
                    self._answer(request)
            elif awaited[number] < 0:
                self._queue(request, stop)
            elif not awaited[number] and stop.slots:
                self._take_turns(request, stop)
            elif not awaited[number]:
                self._fetch(request, stop)

    def _take_turns(self, request: _OpenRequest, at: Stop) -> None:
        """A machine with `slots` starts a request's runs in order, and only so many at once."""
        machine, stops = at.machine, request.camera.way.in_turn[at.machine]
        while request.turn[machine] < len(stops) and request.running[machine] < at.slots:
            stop = stops[request.turn[machine]]
            if request.awaited[stop.number]:
                return
            request.turn[machine] += 1
            request.running[machine] += 1
            self._fetch(request, stop)

    def _fetch(self, request: _OpenRequest, stop: Stop) -> None:
        """Stored data is one more input, which is asked for when all others are there."""
        if stop.fetch:
            self._travel(request, (Trip(0.0, stop.fetch.ports, [stop]), 0))
        else:
            self._queue(request, stop)

    def _queue(self, request: _OpenRequest, stop: Stop) -> None:
        if stop.workers.free:
            self._run(request, stop)
        else:
            stop.workers.queue.append((request, stop))

    def _run(self, request: _OpenRequest, stop: Stop) -> None:
        if request.probe:
            slowdown = stop.processor.slowdown(stop.width) if stop.processor else 1.0
            self.agenda.after(stop.waiting + stop.computing * slowdown, self._leave, request, stop)
            return
        stop.workers.free -= 1
        request.started[stop.number] = self.agenda.now
        if stop.processor:
            seconds = stop.computing * next(self._runtimes)
            stop.processor.compute(seconds, stop.width, self._wait_out, request, stop)
        else:
            self.agenda.after(stop.waiting * next(self._runtimes), self._finish, request, stop)

    def _wait_out(self, request: _OpenRequest, stop: Stop) -> None:
        if stop.waiting > 1e-12:
            self.agenda.after(stop.waiting * next(self._runtimes), self._finish, request, stop)
        else:
            self._finish(request, stop)

    def _finish(self, request: _OpenRequest, stop: Stop) -> None:
        workers = stop.workers
        workers.free += 1
        workers.used += self.agenda.now - request.started[stop.number]
        while workers.queue and workers.free:
            self._run(*workers.queue.popleft())
        self._leave(request, stop)

    def _leave(self, request: _OpenRequest, stop: Stop) -> None:
        if stop.slots:
            request.running[stop.machine] -= 1
            self._take_turns(request, stop)
        for trip in stop.trips.values():
            self._travel(request, (trip, 0))

    def _answer(self, request: _OpenRequest) -> None:
        camera, now = request.camera, self.agenda.now
        camera.responses.append(now - request.began)
        camera.ages.append(now - request.taken)
        camera.free += 1
        if request.probe:
            self.agenda.after(self._chance.exponential(self._probe_gap), self._take_frame, camera)
        elif camera.newest is not None:
            self._send_newest(camera, camera.newest)


@lru_cache(8)
def _factors(seed: int, spread: float) -> list[float]:
    """Random factors whose mean is exactly 1."""
    factors: Floats = np.random.default_rng(seed).gamma(spread**-2, spread**2, _DRAWS)
    return list((factors / factors.mean()).tolist())
