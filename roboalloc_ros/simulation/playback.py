"""Cameras that send frames, and requests that pass from stop to stop."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.robot_tasks import RobotTask
from roboalloc_ros.simulation.itinerary import Equipment, Itinerary, Stop, Trip
from roboalloc_ros.simulation.resources import Agenda
from roboalloc_ros.simulation.transfers import Transfers

RUNTIME_SPREAD = 0.05
"""The standard deviation of a runtime, as a share of it."""
PERIOD_SPREAD = 0.04
"""That of a camera's period. With it cameras drift, and meet in every phase."""
_DRAWS = 20_011


class Camera:
    """The frames of one task of a robot, of which the newest wins, and the times of its answers.

    Each result is a frame for its `followers`, which then keep `rest` between two requests.
    `responses` are of all requests, and `ages` of the results that had not expired.
    """

    def __init__(
        self, way: Itinerary, asked: RobotTask, in_flight: int, gaps: Iterator[float]
    ) -> None:
        self.way = way
        self.rate = asked.rate
        self.expires = asked.task.expires or math.inf
        self.free = in_flight
        self.gaps = gaps
        self.followers: list[Camera] = []
        self.rest = 0.0
        self.is_resting = False
        self.newest: float | None = None
        self.frames = self.expired = 0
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
    """Plays one plan. A task with no rate sends one probe after another, at random times."""

    def __init__(self, tables: FleetTables, workers: Ints, order: Sequence[int], seed: int) -> None:
        self.agenda = Agenda()
        self.equipment = Equipment(tables, workers, self.agenda)
        self.cameras: dict[tuple[str, str], Camera] = {}
        self._runtimes = itertools.cycle(_factors(seed, RUNTIME_SPREAD))
        self._chance = np.random.default_rng(seed)
        self._probe_gap = 1 / (tables.rate.max() or 10.0)
        self._periods = _factors(seed + 1, PERIOD_SPREAD)
        self._order = order
        self._transfers = Transfers(self.agenda, self._arrive)

    def add_camera(self, hosts: Ints, in_flight: int) -> None:
        """For the next column. `cameras` goes by task and robot."""
        column = len(self.cameras)
        asked = self.equipment.tables.columns[column]
        way = Itinerary(self.equipment, column, hosts, self._order)
        first, phase = int(self._chance.integers(_DRAWS)), self._chance.random()
        gaps = (self._periods[draw % _DRAWS] for draw in itertools.count(first))
        self.cameras[asked.key] = camera = Camera(way, asked, in_flight, gaps)
        if not way.is_possible:
            return
        if not (asked.leaders and asked.rate):
            self.agenda.after(phase / asked.rate if asked.rate else 0.0, self._tick, camera)
            return
        leaders = [self.cameras[task, asked.robot] for task in asked.leaders]
        for leader in leaders:
            leader.followers += [camera] * bool(leader.rate)
        if asked.rate < sum(leader.rate for leader in leaders):
            camera.rest = 1 / asked.rate

    def start_counting(self) -> None:
        """Cameras and resources forget the figures of the warm-up."""
        for camera in self.cameras.values():
            camera.responses.clear()
            camera.ages.clear()
            camera.frames = camera.expired = 0
        for resource in self.equipment.resources.values():
            resource.used = 0.0

    def _tick(self, camera: Camera, _: None) -> None:
        if camera.rate:
            self.agenda.after(next(camera.gaps) / camera.rate, self._tick, camera)
        self._take_frame(camera)

    def _take_frame(self, camera: Camera) -> None:
        camera.newest = self.agenda.now
        camera.frames += 1
        self._send_newest(camera)

    def _send_newest(self, camera: Camera) -> None:
        if camera.newest is None or not camera.free or camera.is_resting:
            return
        request = _OpenRequest(camera, camera.newest, self.agenda.now)
        camera.newest = None
        if request.began - request.taken > camera.expires:
            camera.expired += 1
            return
        camera.free -= 1
        if camera.rest:
            camera.is_resting = True
            self.agenda.after(camera.rest, self._wake, camera)
        for trip in camera.way.first_trips:
            self._transfers.start(request, trip)

    def _wake(self, camera: Camera, _: None) -> None:
        camera.is_resting = False
        self._send_newest(camera)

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
            self._transfers.start(request, Trip(0.0, stop.fetch.ports, [stop]))
        else:
            self._queue(request, stop)

    def _queue(self, request: _OpenRequest, stop: Stop) -> None:
        if stop.workers.free:
            self._run(request, stop)
        else:
            stop.workers.queue.append((request, stop))

    def _run(self, request: _OpenRequest, stop: Stop) -> None:
        weight = request.camera.way.weight
        if request.probe:
            slowdown = stop.processor.slowdown(stop.width, weight) if stop.processor else 1.0
            self.agenda.after(stop.waiting + stop.computing * slowdown, self._leave, request, stop)
            return
        stop.workers.free -= 1
        request.started[stop.number] = self.agenda.now
        if stop.processor:
            seconds = stop.computing * next(self._runtimes)
            stop.processor.compute(seconds, stop.width, weight, self._wait_out, request, stop)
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
            self._transfers.start(request, trip)

    def _answer(self, request: _OpenRequest) -> None:
        camera, now = request.camera, self.agenda.now
        camera.responses.append(now - request.began)
        camera.free += 1
        if now - request.taken > camera.expires:
            camera.expired += 1
        else:
            camera.ages.append(now - request.taken)
            for follower in camera.followers:
                self._take_frame(follower)
        if request.probe:
            self.agenda.after(self._chance.exponential(self._probe_gap), self._tick, camera)
        else:
            self._send_newest(camera)


@lru_cache(8)
def _factors(seed: int, spread: float) -> list[float]:
    """Random factors whose mean is exactly 1."""
    factors: Floats = np.random.default_rng(seed).gamma(spread**-2, spread**2, _DRAWS)
    return list((factors / factors.mean()).tolist())
