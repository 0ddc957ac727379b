"""Which of a robot's tasks get each message and result, also while a reload replaces some."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline, pipelines_of
from roboalloc_ros.fleet.robot.streams.stream_task import StreamTask
from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.topics.declared import messages_kept, sources_of
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import EVERY, LATCHED

_REVIEW_SECONDS = 0.02  # a successor may be waiting for the end of the last


class TopicMessage(NamedTuple):
    """`read` gives the message, and `raw` is that serialised. `stamp` is for pairing."""

    topic: str
    read: Callable[[], Any]
    stamp: int = 0
    raw: bytes = b""


class TaskResult(NamedTuple):
    """Of an algorithm that another task follows."""

    name: str
    version: str
    blob: Blob
    header: Any


@dataclass(eq=False)
class Seat:
    """A task, and the last two `revisions` that it has served under. The latest comes first."""

    pipeline: Pipeline
    revisions: list[Identity]
    task: LiveTask | StreamTask = field(init=False)
    successors: list["Seat"] = field(default_factory=list)
    has_published: bool = False

    @property
    def is_fed(self) -> bool:
        """A task for which the robot's own rate is 0 gets no frames, and only serves calls."""
        return self.revisions[0].machine.maps_by_task.get("rate", {}).get(self.pipeline.task) != 0

    @property
    def is_exclusive(self) -> bool:
        """Each message goes to it or to its successor, which must wait for its end."""
        return self.pipeline.is_lossless or self.pipeline.is_stream

    @property
    def is_still_needed(self) -> bool:
        """Of one that leaves: it serves until its successors have all their inputs."""
        waiting = (x for x in self.successors if x.is_fed and not x.task.has_begun)
        return not self.is_exclusive and any(waiting)

    def takes(self, result: TaskResult) -> bool:
        is_its_own = any(x.versions.get(result.name) == result.version for x in self.revisions)
        return is_its_own and result.name in self.task.inputs.followed


class Lineup:
    """`seats` has the highest priority first. `on_input` hears of each task that was given any.

    `on_left` is called when one of the `leaving` has ended.
    """

    def __init__(
        self, loop: Loop, on_input: Callable[[Seat], None], on_left: Callable[[], None]
    ) -> None:
        self.seats: list[Seat] = []
        self.leaving: list[Seat] = []
        self.results: dict[str, TaskResult] = {}
        self._loop = loop
        self._on_input = on_input
        self._on_left = on_left
        self._fed: list[Seat] = []
        self._kept: dict[str, deque[TopicMessage]] = {}

    @property
    def kept(self) -> Iterator[TopicMessage]:
        """What a task that starts now would never get, or only much later."""
        return itertools.chain(*self._kept.values())

    def keep_for(self, revisions: Iterable[Identity]) -> None:
        topics = (topic for each in revisions for topic in sources_of(each).values())
        lasting = (x for x in topics if x.qos == LATCHED or not (x.trigger or x.deliver == EVERY))
        self._kept = {
            x.topic: self._kept.get(x.topic, deque(maxlen=messages_kept(x))) for x in lasting
        }

    def adopt(self, me: Identity, make: Callable[[Seat], LiveTask | StreamTask]) -> list[Seat]:
        """A task whose pipeline is the same goes on. Returns the new ones."""
        former = {
            each.pipeline: each for each in (*self.leaving, *self.seats) if self._may_stay(each)
        }
        before = [*self.leaving, *self.seats]
        self.seats = [former.get(each) or Seat(each, []) for each in pipelines_of(me)]
        self.leaving = [each for each in before if each not in self.seats]
        new = [each for each in self.seats if each not in before]
        for seat in self.seats:
            seat.revisions, seat.successors = [me, *seat.revisions[:1]], []
        for seat in new:
            seat.task = make(seat)
        for seat in self.leaving:
            names = set(seat.pipeline.algorithms)
            seat.successors = [x for x in self.seats if names.intersection(x.pipeline.algorithms)]
        self._fed = [each for each in self.seats if each.is_fed]
        self.results = {n: x for n, x in self.results.items() if n in me.versions}
        if self.leaving:
            self._loop.later(0, self._review)
        return new

    def catch_up(self, seat: Seat) -> None:
        """A past result starts no request, since the task before this one has answered it."""
        for message in list(self.kept) if seat.is_fed else ():
            self._give(seat, message)
        for result in filter(seat.takes, list(self.results.values())) if seat.is_fed else ():
            taker = seat.task.inputs if isinstance(seat.task, LiveTask) else seat.task
            self._loop.call(taker.receive_result, result.name, result.blob, result.header)

    def must_wait(self, seat: Seat) -> bool:
        return any(each.is_exclusive and seat in each.successors for each in self.leaving)

    def receive(self, message: TopicMessage) -> None:
        if message.topic in self._kept:
            self._kept[message.topic].append(message)
        for seat in self._served():
            self._give(seat, message)

    def hand_on(self, result: TaskResult) -> None:
        self.results[result.name] = result
        for seat in self._served():
            self._give_result(seat, result)

    def end_leaving(self) -> None:
        """They have had their time."""
        self._close(list(self.leaving))

    def _may_stay(self, seat: Seat) -> bool:
        """One that has been told to end cannot take that back."""
        return seat in self.seats or not seat.is_exclusive

    def _served(self) -> Iterator[Seat]:
        """A successor comes first, since this input may be the last that it lacks."""
        yield from self._fed
        yield from (each for each in self.leaving if each.is_fed and each.is_still_needed)

    def _give(self, seat: Seat, message: TopicMessage) -> None:
        if message.topic in seat.task.inputs.sources:
            # What is wrong with one task's input must not keep it from the next.
            self._loop.call(seat.task.receive, *message)
            self._loop.call(self._on_input, seat)

    def _give_result(self, seat: Seat, result: TaskResult) -> None:
        if seat.takes(result):
            self._loop.call(seat.task.receive_result, result.name, result.blob, result.header)
            self._loop.call(self._on_input, seat)

    def _review(self) -> None:
        ending = [each for each in self.leaving if not each.is_still_needed]
        for seat in ending:
            seat.task.retire()
        self._close([each for each in ending if each.task.is_done])
        if self.leaving:
            self._loop.later(_REVIEW_SECONDS, self._review)

    def _close(self, seats: list[Seat]) -> None:
        for seat in seats:
            self.leaving.remove(seat)
            seat.task.close()
        if seats:
            self._on_left()
