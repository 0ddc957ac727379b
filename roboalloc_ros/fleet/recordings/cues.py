"""From a bag's messages to the requests that one task would make of them, as a robot does it."""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.link.stream_ends import StreamMessage
from roboalloc_ros.fleet.recordings.bag import Bag
from roboalloc_ros.fleet.recordings.records import BagRecord
from roboalloc_ros.fleet.recordings.spool import Spooled
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.streams.stretch import MOST_BYTES, SECONDS, encoded_stretch
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskInputs
from roboalloc_ros.fleet.wire import codec, ros_data
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import listed

LEAST_CUES = 12
"""Ten timed runs, between one that warms up and one that is weighed."""

Deserialise = Callable[[bytes, Any], Any]
"""Takes a message's bytes and its class. Raises PayloadError."""


class Cue(NamedTuple):
    """One request, or one stretch of a stream: its inputs, and the results that it follows."""

    seconds: float
    inputs: Mapping[str, Spooled]
    followed: Mapping[str, Spooled]
    clock_seconds: float = 0.0


class Answers(NamedTuple):
    """An algorithm's result for each cue that has one, and how many a second it would publish."""

    by_cue: Mapping[int, Spooled]
    cues: Sequence[Cue]
    rate: float


@dataclass
class Script:
    """The `cues` that are played, of so many `frames`. `rate` is 0 if the bag does not tell it."""

    cues: list[Cue] = field(default_factory=list)
    frames: int = 0
    rate: float = 0.0
    faults: list[str] = field(default_factory=list)


class _Incoming(NamedTuple):
    """A message on one of the file's topics, or with no `record` a result of another task."""

    seconds: float
    source: str
    record: BagRecord | None = None
    result: Spooled = bytes


class CueReader:
    """Each task gets as many frames as come in `seconds`. `topics` has the bag's name for each.

    They are spread over the whole recording, unless its code may count on their following each
    other.
    """

    def __init__(
        self,
        robot: Identity,
        bag: Bag,
        topics: Mapping[str, str],
        seconds: float,
        deserialise: Deserialise,
        keep: Callable[[Blob], Spooled],
    ) -> None:
        self._robot = robot
        self._bag = bag
        self._topics = topics
        self._seconds = seconds
        self._deserialise = deserialise
        self._keep = keep
        self._now = 0.0
        self._clock: Callable[[], Any] = dict

    def script(self, pipeline: Pipeline, answers: Mapping[str, Answers]) -> Script:
        """`answers` has those of the algorithms that it follows."""
        incoming = self._incoming(pipeline, answers)
        if pipeline.is_stream:
            return self._stretches(pipeline, incoming)
        inputs = TaskInputs(
            self._robot, pipeline, lambda: self._now, Notices("", lambda: self._now)
        )
        if not (inputs.has_trigger or inputs.sources):
            return Script([Cue(0.0, {}, {})] * LEAST_CUES)
        script = self._frames(pipeline, inputs, incoming)
        if not any(topic.trigger for topic in inputs.sources.values()):
            script.rate = sum(answers[name].rate for name in pipeline.followed if name in answers)
        if not script.cues:
            why = inputs.why_unpaired() or inputs.obstacle()
            script.faults.append(why or "no frame of the bag can be used")
        return script

    def _frames(
        self, pipeline: Pipeline, inputs: TaskInputs, incoming: Iterator[_Incoming]
    ) -> Script:
        script, credit, share = Script(), 1.0, self._share_played(pipeline, inputs)
        first, unusable = math.inf, list[PayloadError]()
        for each in incoming:
            is_enough = self._now - first > self._seconds and len(script.cues) >= LEAST_CUES
            if share == 1 and is_enough:
                break
            try:
                trigger = self._receive(inputs, each)
                if (trigger or not inputs.has_trigger) and not inputs.obstacle():
                    first, credit = min(first, self._now), credit + share
                    script.rate = script.frames / (self._now - first or math.inf)
                    script.frames += 1
                    if credit >= 1:
                        script.cues.append(self._cue(inputs, trigger or each.source))
                        credit -= 1
            except PayloadError as error:
                unusable.append(error)
        if unusable:
            script.faults.append(f"{len(unusable)} of its frames were passed over: {unusable[0]}")
        return script

    def _share_played(self, pipeline: Pipeline, inputs: TaskInputs) -> float:
        code = [self._robot.problem.algorithms[name] for name in pipeline.algorithms]
        names = (self._topics.get(name, "") for name, x in inputs.sources.items() if x.trigger)
        count = min((self._bag.counts[name] for name in names), default=0)
        if not (count and self._bag.seconds and all(each.may_be_dealt for each in code)):
            return 1.0
        return min(max(self._seconds / self._bag.seconds, LEAST_CUES / count), 1.0)

    def _receive(self, inputs: TaskInputs, each: _Incoming) -> str:
        if each.record is None:
            return inputs.receive_result(each.source, each.result(), None)
        read = functools.cache(functools.partial(self._read, each.record))
        stamp = ros_data.stamp_of(read()) if each.source in inputs.paired else 0
        return inputs.receive(each.source, read, stamp, each.record.raw)

    def _cue(self, inputs: TaskInputs, trigger: str) -> Cue:
        frame = inputs.take(trigger)
        given, followed = (
            {name: self._keep(blob) for name, blob in each.items()}
            for each in (frame.inputs, frame.followed)
        )
        clock = self._clock()
        return Cue(
            self._now, given, followed, clock["sec"] + clock["nanosec"] / 1e9 if clock else 0
        )

    def _stretches(self, pipeline: Pipeline, incoming: Iterator[_Incoming]) -> Script:
        (name,), script, messages = pipeline.algorithms, Script(), list[StreamMessage]()
        first, size = math.inf, 0

        def close_stretch() -> None:
            stretch = self._keep(encoded_stretch(messages, messages[0].arrived))
            script.cues.append(Cue(messages[-1].arrived, {name: stretch}, {}))
            script.frames += len(messages)
            script.rate = (script.frames - 1) / (messages[-1].arrived - first or math.inf)
            messages.clear()

        for each in incoming:
            if self._now - (first := min(first, self._now)) > self._seconds:
                break
            if messages and (self._now - messages[0].arrived > SECONDS or size > MOST_BYTES):
                close_stretch()
                size = 0
            for source, blob in self._fed(name, each):
                messages.append(StreamMessage(source, blob, self._now))
                size += len(blob)
        if messages:
            close_stretch()
        script.faults += [] if script.cues else ["the bag has nothing to feed it"]
        return script

    def _fed(self, name: str, each: _Incoming) -> Iterator[tuple[str, bytes]]:
        algorithm = self._robot.problem.algorithms[name]
        if algorithm.uses_simulated_time and (clock := self._clock()):
            tick = ros_data.to_message(ros_data.interface(ros_data.CLOCK), {"clock": clock})
            yield ros_data.CLOCK_TOPIC, codec.encode(tick)
        if each.record:
            topics = (x for x in listed(algorithm.subscribe) if x.topic == each.source)
            yield from ((topic.key, codec.encode(each.record.raw)) for topic in topics)
        elif (result := each.result()) != codec.NO_RESULT:
            yield each.source, result

    def _incoming(self, pipeline: Pipeline, answers: Mapping[str, Answers]) -> Iterator[_Incoming]:
        """In the order of their times, which `_now` follows."""
        code = (self._robot.problem.algorithms[name] for name in pipeline.algorithms)
        own = {x.topic for each in code for x in listed(each.subscribe)} & self._topics.keys()
        results = [
            [_Incoming(each.cues[n].seconds, name, None, x) for n, x in each.by_cue.items()]
            for name, each in answers.items()
            if name in pipeline.followed
        ]
        self._clock = dict
        for each in heapq.merge(*results, self._messages(own), key=lambda each: each.seconds):
            self._now = each.seconds
            yield each

    def _messages(self, own: set[str]) -> Iterator[_Incoming]:
        """Simulated time is the bag's /clock, or else the time of its recording."""
        has_clock = self._bag.types.get(ros_data.CLOCK_TOPIC) == ros_data.CLOCK
        for seconds, record in self._bag.messages() if own else ():
            if not has_clock or record.topic == ros_data.CLOCK_TOPIC:
                self._clock = functools.partial(self._time_of, record, has_clock)
            for name in sorted(each for each in own if self._topics[each] == record.topic):
                yield _Incoming(seconds, name, record)

    def _time_of(self, record: BagRecord, is_clock: bool) -> dict[str, int]:
        if is_clock:
            return ros_data.fields(self._read(record).clock)
        return dict(zip(("sec", "nanosec"), divmod(record.nanoseconds, 10**9), strict=True))

    def _read(self, record: BagRecord) -> Any:
        return self._deserialise(record.raw, ros_data.interface(record.type))
