"""Cameras that send frames, and requests that pass from stop to stop."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence

from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.model.parts import AUTO
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.simulation.camera import Camera, CameraRecord, OpenRequest
from roboalloc_ros.simulation.itinerary import Equipment, Itinerary, Stop, Trip
from roboalloc_ros.simulation.resources import Agenda
from roboalloc_ros.simulation.transfers import Transfers
from roboalloc_ros.simulation.variation import Variation


class Playback:
    """Plays one plan. A task with no rate sends one probe after another, at random times."""

    def __init__(self, tables: FleetTables, workers: Ints, order: Sequence[int], seed: int) -> None:
        self.agenda = Agenda()
        self._variation = Variation(seed)
        self.equipment = Equipment(tables, workers, self.agenda, self._variation)
        self.cameras: dict[tuple[str, str], Camera] = {}
        self._is_live = bool(tables.problem.freshness)  # frames fare as in a live fleet
        self._probe_gap = 1 / (tables.rate.max() or 10.0)
        self._order = order
        self._transfers = Transfers(self.agenda, self._arrive)

    def add_camera(self, routes: Sequence[tuple[Ints, float]], in_flight: int) -> None:
        """For the next column. Each route has its hosts and its share."""
        column = len(self.cameras)
        asked = self.equipment.tables.columns[column]
        ways = {Itinerary(self.equipment, column, x, self._order): share for x, share in routes}
        gaps, phase = self._variation.periods(), self._variation.chance.random()
        leaders = [self.cameras[task, asked.robot] for task in asked.leaders if asked.rate]
        most_rate = asked.rate if asked.rate < sum(leader.rate for leader in leaders) else None
        window = None if self._is_live and asked.in_flight == AUTO and asked.rate else in_flight
        camera = Camera(self.agenda, asked, ways, window, most_rate, self._send)
        self.cameras[asked.key] = camera
        if self._is_live:
            stops = next(iter(ways)).stops
            camera.lines = {run: deque() for run in stops if self.equipment.tables.private[run]}
        if not all(way.is_possible for way in ways):
            return
        for leader in leaders:
            leader.followers += [camera] * bool(leader.rate)
        if not leaders:
            self.agenda.after(phase / asked.rate if asked.rate else 0.0, self._tick, camera, gaps)

    def start_counting(self) -> None:
        """Cameras and resources forget the figures of the warm-up."""
        for camera in self.cameras.values():
            camera.record = CameraRecord(self.agenda.now, camera.record.freshest)
        for resource in self.equipment.resources.values():
            resource.used = 0.0

    def _tick(self, camera: Camera, gaps: Iterator[float]) -> None:
        if camera.rate:
            self.agenda.after(next(gaps) / camera.rate, self._tick, camera, gaps)
        camera.take_frame()

    def _send(self, request: OpenRequest) -> None:
        for line in request.camera.lines.values():
            line.append(request)
        if not request.probe:
            self.equipment.do_chores(request.way)
        for trip in request.way.first_trips:
            self._transfers.start(request, trip)

    def _arrive(self, request: OpenRequest, trip: Trip) -> None:
        awaited = request.awaited
        for stop in trip.takers:
            number = stop.number if stop else -1
            awaited[number] -= 1
            if request.is_over:
                return
            if stop is None:
                if not awaited[number]:
                    self._answer(request)
            elif awaited[number] < 0:
                self._queue(request, stop)
            elif not awaited[number] and stop.slots:
                self._take_slots(request, stop)
            elif not awaited[number]:
                self._fetch(request, stop)

    def _take_slots(self, request: OpenRequest, at: Stop) -> None:
        """A machine with `slots` starts a request's runs in order, and only so many at once."""
        machine, stops = at.machine, request.way.in_turn[at.machine]
        while request.slot[machine] < len(stops) and request.running[machine] < at.slots:
            stop = stops[request.slot[machine]]
            if request.awaited[stop.number]:
                return
            request.slot[machine] += 1
            request.running[machine] += 1
            self._fetch(request, stop)

    def _fetch(self, request: OpenRequest, stop: Stop) -> None:
        """Stored data is one more input, which is asked for when all others are there."""
        if stop.fetch:
            self._transfers.start(request, Trip(0.0, stop.fetch.ports, [stop]))
        else:
            self._queue(request, stop)

    def _queue(self, request: OpenRequest, stop: Stop) -> None:
        if stop.number in request.camera.lines:
            request.parked.add(stop.number)
            self._admit_in_order(request.camera, stop.number)
        else:
            self._admit(request, stop)

    def _admit_in_order(self, camera: Camera, run: int) -> None:
        """A robot's own copy gets its requests in the order in which they began."""
        line = camera.lines[run]
        while line and (line[0].is_over or run in line[0].parked):
            if not (request := line.popleft()).is_over:
                self._admit(request, request.way.stops[run])

    def _admit(self, request: OpenRequest, stop: Stop) -> None:
        request.queued[stop.number] = self.agenda.now
        queue = stop.workers.queue
        if stop.workers.free:
            self._run(request, stop)
            return
        for place, (older, _) in enumerate(queue if request.way.may_replace else ()):
            if older.camera is request.camera and older.camera.is_paced and not older.is_over:
                if older.number < request.number:
                    queue[place] = request, stop
                self._give_up(older if older.number < request.number else request)
                return
        queue.append((request, stop))

    def _give_up(self, request: OpenRequest) -> None:
        request.is_over, camera = True, request.camera
        camera.give_up(request)
        for run in camera.lines:
            self._admit_in_order(camera, run)
        self.agenda.after(0.0, lambda *_: camera.send_newest())

    def _run(self, request: OpenRequest, stop: Stop) -> None:
        weight = request.way.weight
        if request.probe:
            slowdown = stop.processor.slowdown(stop.width, weight) if stop.processor else 1.0
            self.agenda.after(stop.waiting + stop.computing * slowdown, self._leave, request, stop)
            return
        stop.workers.free -= 1
        request.started[stop.number] = self.agenda.now
        factor = next(stop.factors or self._variation.usual)
        if stop.processor:
            rest = stop, factor
            stop.processor.compute(
                stop.computing * factor, stop.width, weight, self._wait_out, request, rest
            )
        else:
            self.agenda.after(stop.waiting * factor, self._finish, request, stop)

    def _wait_out(self, request: OpenRequest, rest: tuple[Stop, float]) -> None:
        stop, factor = rest
        if self._is_live:
            cpu, who = stop.computing * stop.width * factor, request.camera.name
            turn = stop.turns.at_cores(stop.number, who, self.agenda.now, cpu, request.way.weight)
            request.turns[stop.number, stop.machine] = turn
        if stop.waiting > 1e-12:
            factor = factor if stop.factors else next(self._variation.usual)
            self.agenda.after(stop.waiting * factor, self._finish, request, stop)
        else:
            self._finish(request, stop)

    def _finish(self, request: OpenRequest, stop: Stop) -> None:
        workers, now, started = stop.workers, self.agenda.now, request.started[stop.number]
        workers.free += 1
        workers.used += now - started
        if self._is_live:
            who, seconds = request.camera.name, now - started
            turn = stop.turns.at_workers(workers, who, now, seconds, workers.units)
            step = stop.number, stop.machine
            request.turns[step] = max(request.turns.get(step, 0.0), turn)
            request.ran.append((stop.number, started - request.queued[stop.number], seconds))
        while workers.queue and workers.free:
            if not (waiting := workers.queue.popleft())[0].is_over:
                self._run(*waiting)
        if not request.is_over:
            self._leave(request, stop)

    def _leave(self, request: OpenRequest, stop: Stop) -> None:
        if stop.slots:
            request.running[stop.machine] -= 1
            self._take_slots(request, stop)
        for trip in stop.trips.values():
            self._transfers.start(request, trip)

    def _answer(self, request: OpenRequest) -> None:
        camera = request.camera
        is_lossless = not request.way.may_drop
        camera.answer(request, drops_overtaken=self._is_live and not is_lossless)
        if request.probe:
            gap = self._variation.chance.exponential(self._probe_gap)
            self.agenda.after(gap, self._tick, camera)
        else:
            camera.send_newest()
