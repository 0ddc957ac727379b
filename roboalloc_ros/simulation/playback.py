"""Cameras that send frames, and requests that pass from stop to stop."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.model.parts import AUTO, amortised
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.simulation.camera import Camera, CameraRecord, OpenRequest
from roboalloc_ros.simulation.itinerary import Equipment, Itinerary, Stop, Trip
from roboalloc_ros.simulation.resources import LEFT_OVER, Agenda, Workers
from roboalloc_ros.simulation.transfers import Transfers
from roboalloc_ros.simulation.variation import Variation

Batch = list[tuple[OpenRequest, Stop]]


@dataclass(slots=True)
class _BatchRun:
    """It takes `size` times as long as one request would, and then varies by `factor`.

    It is over once no part is left: that on the cores, and that on a GPU.
    """

    batch: Batch
    started: float
    size: float
    factor: float
    parts_left: int = 1
    probe: bool = False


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
        self._on_gpus = Transfers(self.agenda, self._finish)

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
        workers = stop.workers
        if workers.gathering:
            workers.gathering.note_frame(request.camera, self.agenda.now)
        # As in a live fleet, the requests of the next batch have gone to the worker already.
        first = workers.batch * (workers.batch > 1 and workers.units == 1)
        for place, (older, _) in enumerate(workers.queue if request.way.may_replace else ()):
            is_its_own = older.camera is request.camera and older.camera.is_paced
            if is_its_own and not older.is_over and place >= first:
                if older.number < request.number:
                    workers.queue[place] = request, stop
                self._give_up(older if older.number < request.number else request)
                return
        workers.queue.append((request, stop))
        self._serve(workers, may_wait=True)

    def _serve(self, workers: Workers, may_wait: bool) -> None:
        while workers.queue and workers.free:
            if may_wait and (wait := self._wait_for_more(workers)):
                self.agenda.after(wait, self._serve, workers, True)
                return
            batch: Batch = []
            while workers.queue and len(batch) < workers.batch:
                request, stop = workers.queue.popleft()
                if request.probe:
                    self._probe(request, stop)
                elif not request.is_over:
                    batch.append((request, stop))
            if batch:
                self._run(batch)

    def _wait_for_more(self, workers: Workers) -> float:
        if not workers.gathering:
            return 0.0
        stop, came = workers.queue[0][1], [x.queued[at.number] for x, at in workers.queue]
        runtime = stop.computing + stop.waiting
        wait = workers.gathering.wait(self.agenda.now, came, runtime, runtime * stop.marginal)
        return wait if wait > LEFT_OVER else 0.0

    def _give_up(self, request: OpenRequest) -> None:
        request.is_over, camera = True, request.camera
        camera.give_up(request)
        for run in camera.lines:
            self._admit_in_order(camera, run)
        self.agenda.after(0.0, lambda *_: camera.send_newest())

    def _probe(self, request: OpenRequest, stop: Stop) -> None:
        weight = request.way.weight
        slowdown = stop.processor.slowdown(stop.width, weight) if stop.processor else 1.0
        self.agenda.after(stop.waiting + stop.computing * slowdown, self._leave, request, stop)

    def _run(self, batch: Batch) -> None:
        request, stop = batch[0]
        stop.workers.free -= 1
        size = 1 + stop.marginal * (len(batch) - 1)
        run = _BatchRun(batch, self.agenda.now, size, next(stop.factors or self._variation.usual))
        if stop.gpus:
            run.parts_left += 1
            seconds = (stop.computing + stop.waiting) * size * run.factor
            self._on_gpus.start(run, Trip(seconds, [(next(stop.gpus), seconds)]))
        if stop.processor:
            seconds, weight = stop.computing * size * run.factor, request.way.weight
            stop.processor.compute(seconds, stop.width, weight, self._wait_out, run, None)
        else:
            self.agenda.after(stop.waiting * size * run.factor, self._finish, run)

    def _wait_out(self, run: _BatchRun, _: object) -> None:
        stop, factor = run.batch[0][1], run.factor
        for request, _ in run.batch if self._is_live else ():
            cpu = stop.computing * stop.width * factor * _amortised(stop)
            who, weight = request.camera.name, request.way.weight
            turn = stop.turns.at_cores(stop.number, who, self.agenda.now, cpu, weight)
            request.turns[stop.number, stop.machine] = turn
        if stop.waiting > 1e-12:
            factor = factor if stop.factors else next(self._variation.usual)
            self.agenda.after(stop.waiting * run.size * factor, self._finish, run)
        else:
            self._finish(run, None)

    def _finish(self, run: _BatchRun, _: object) -> None:
        run.parts_left -= 1
        if run.parts_left:
            return
        workers, now = run.batch[0][1].workers, self.agenda.now
        seconds = now - run.started
        busy = seconds / run.size * _amortised(run.batch[0][1])
        workers.free += 1
        workers.used += busy * len(run.batch)
        for request, stop in run.batch if self._is_live else ():
            turn = stop.turns.at_workers(workers, request.camera.name, now, busy, workers.units)
            step = stop.number, stop.machine
            request.turns[step] = max(request.turns.get(step, 0.0), turn)
            request.ran.append((stop.number, run.started - request.queued[stop.number], seconds))
        self._serve(workers, may_wait=False)
        for request, stop in run.batch:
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


def _amortised(stop: Stop) -> float:
    """The share of its runtime that a request takes in a full batch."""
    return amortised(1.0, stop.marginal, stop.workers.batch)
