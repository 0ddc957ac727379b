"""One task of one robot in a simulation: its frames, its pacer, and what it gets."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from roboalloc_ros.fleet.robot.pacing.pacer import Pacer
from roboalloc_ros.fleet.robot.pacing.timing import timing_of
from roboalloc_ros.fleet.robot.pacing.window import Window
from roboalloc_ros.model.robot_tasks import RobotTask
from roboalloc_ros.simulation.itinerary import Itinerary
from roboalloc_ros.simulation.resources import Agenda


class OpenRequest:
    """A request on its way. One that is a `probe` waits its turn, but makes no other wait.

    `queued` and `ran` are by stop.
    """

    __slots__ = (
        *("awaited", "began", "camera", "is_over", "number", "parked", "probe", "queued"),
        *("ran", "running", "slot", "taken", "turns", "way"),
    )

    def __init__(self, camera: Camera, way: Itinerary, taken: float, now: float) -> None:
        self.camera, self.way = camera, way
        self.number = camera.sent
        self.probe = not camera.rate
        self.taken, self.began = taken, now
        self.is_over = False
        self.turns: dict[tuple[int, int], float] = {}
        self.awaited = way.awaited.copy()
        self.queued: dict[int, float] = {}
        self.ran: list[tuple[int, float, float]] = []
        self.parked: set[int] = set()  # the stops at which it waits for an earlier request
        if way.in_turn:
            self.slot = dict.fromkeys(way.in_turn, 0)
            self.running = self.slot.copy()


class CameraRecord:
    """`responses` are of all answered requests, and `ages` of the results that were published."""

    def __init__(self, now: float, freshest: float | None) -> None:
        self.frames = self.expired = 0
        self.responses: list[float] = []
        self.ages: list[float] = []
        self.freshest = freshest  # when the frame of the newest result was taken
        self._began = self._counted = now
        self._area = 0.0

    def publish(self, now: float, taken: float) -> None:
        self.ages.append(now - taken)
        if self.freshest is None:
            self._began = self._counted = now
        self._area, self._counted = self._area_until(now), now
        self.freshest = taken if self.freshest is None else max(taken, self.freshest)

    def staleness(self, now: float) -> float:
        is_known = self.freshest is not None and now > self._began
        return self._area_until(now) / (now - self._began) if is_known else math.inf

    def _area_until(self, now: float) -> float:
        if self.freshest is None:
            return 0.0
        return self._area + (now - self._counted) * ((now + self._counted) / 2 - self.freshest)


class Camera:
    """Its newest frame wins. `ways` has each route with its share, and `send` starts a request.

    With no `in_flight`, the pacer alone says when frames go. Each result is a frame for its
    `followers`. `lines` has, for each stop with state, the requests that have yet to reach it.
    """

    def __init__(
        self,
        agenda: Agenda,
        asked: RobotTask,
        ways: Mapping[Itinerary, float],
        in_flight: int | None,
        most_rate: float | None,
        send: Callable[[OpenRequest], None],
    ) -> None:
        self.name = asked.robot
        self.rate = asked.rate
        self.ways = ways
        self.is_paced = in_flight is None
        self.followers: list[Camera] = []
        self.lines: dict[int, deque[OpenRequest]] = {}
        self.record = CameraRecord(agenda.now, None)
        self.sent = 0
        window = Window(in_flight) if in_flight else None
        self._pacer = Pacer(lambda: agenda.now, lambda: ways, most_rate, window)
        self._agenda = agenda
        self._send = send
        self._expires = asked.task.expires or math.inf
        self._newest: float | None = None
        self._wakes = math.inf

    def take_frame(self) -> None:
        self._newest = self._agenda.now
        self.record.frames += 1
        self._pacer.note_frame()
        self.send_newest()

    def send_newest(self) -> None:
        if self._newest is None:
            return
        now, (wait, way) = self._agenda.now, self._pacer.next_start()
        if wait:
            if now + wait < self._wakes:
                self._wakes = now + wait
                self._agenda.after(wait, self._wake, self._wakes)
            return
        taken, self._newest = self._newest, None
        if now - taken > self._expires:
            self.record.expired += 1
            return
        self.sent += 1
        self._pacer.note_start(self.sent, way)
        self._send(OpenRequest(self, way, taken, now))

    def give_up(self, request: OpenRequest) -> None:
        """A newer frame has replaced it at a host."""
        self._pacer.note_end(request.number, None)

    def answer(self, request: OpenRequest, drops_overtaken: bool) -> None:
        now, record = self._agenda.now, self.record
        record.responses.append(seconds := now - request.began)
        timing = None
        if self.is_paced:
            timing = timing_of(seconds, request.ran, request.way.after, request.turns)
        self._pacer.note_end(request.number, timing)
        if now - request.taken > self._expires:
            record.expired += 1
        elif not (drops_overtaken and request.taken < (record.freshest or 0.0)):
            record.publish(now, request.taken)
            for follower in self.followers:
                follower.take_frame()

    def _wake(self, due: float, _: Any) -> None:
        if self._wakes == due:
            self._wakes = math.inf
            self.send_newest()
