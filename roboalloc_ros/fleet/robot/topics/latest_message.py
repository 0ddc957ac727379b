"""The latest of one of a robot's topics or of another task's results, as a request takes it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.composed import Part
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.parts import LATCHED, TRANSFORMS, Topic
from roboalloc_ros.model.units import format_seconds

_WORTH_KEEPING_BYTES = 2_000
_STEADY_COUNT = 5
_LEAST_SILENCE_SECONDS, _SILENT_GAPS = 2.0, 10


class Heard(NamedTuple):
    """A message, and when it came. Only those that are served are worth a call of `read`."""

    read: Callable[[], Any]
    time: float
    raw: bytes = b""

    @property
    def size(self) -> int:
        return len(self.raw or codec.encode(self.read()))


class LatestMessage:
    """For tf, that is a message with the latest transform of every frame.

    `header` is that of the message that was last taken.
    """

    def __init__(self, topic: Topic, task: str, now: Callable[[], float]) -> None:
        self.topic = topic
        self.header: Any = None
        self._shelf = f"{topic.topic} for {task}"  # each task goes through versions at its own pace
        self._now = now
        self._heard: Heard | None = None
        self._turn: Heard | None = None
        self._part: Part | None = None
        self._is_encoded = False
        self._count, self._longest_gap = 0, 0.0
        self._transforms: dict[str, tuple[Any, float]] = {}

    @property
    def time(self) -> float:
        """When the message came that a request would take."""
        assert self._heard
        return (self._turn or self._heard).time

    @property
    def is_unused(self) -> bool:
        """Whether no request has taken the latest."""
        return self._heard is not None and not self._is_encoded

    def replace(self, heard: Heard) -> None:
        if self._heard and not self.has_stopped():
            self._longest_gap = max(self._longest_gap, heard.time - self._heard.time)
        self._count += 1
        self._heard = self._merged(heard) if self.topic.type == TRANSFORMS else heard
        self._is_encoded = False

    def turn_to(self, heard: Heard) -> None:
        """The next request takes this message, which has waited for its turn."""
        self._turn, self._is_encoded = heard, False

    def fault(self) -> str:
        """Why no request may use it; else empty."""
        name, limit = self.topic.topic, self.topic.max_age or math.inf
        if self._heard is None:
            advice = "" if self.topic.qos == LATCHED else ", or 'qos: latched' if it is sent once"
            return f"nothing has come on {name}; check its publisher and type{advice}"
        if self._now() - self._heard.time > limit:
            return f"the last message on {name} is over its max_age of {format_seconds(limit)}"
        return ""

    def has_stopped(self) -> bool:
        """Whether it came steadily, and has now been silent for far longer than ever."""
        if self._heard is None or self._count < _STEADY_COUNT or self.topic.qos == LATCHED:
            return False
        silence = self._now() - self._heard.time
        return silence > max(_LEAST_SILENCE_SECONDS, _SILENT_GAPS * self._longest_gap)

    def doubt(self) -> str:
        """What is odd in using it once more; else empty."""
        if self.topic.max_age or not self.has_stopped():
            return ""
        why = f"{self.topic.topic} has fallen silent, and requests go on with its last message"
        return f"{why}; 'max_age' would bar that"

    def take(self) -> Part:
        assert self._heard
        if self._part and self._is_encoded:
            return self._part._replace(is_repeat=bool(self._part.token))
        blob, self.header = self._read(self._turn or self._heard)
        part = self._as_part(blob)
        # A trigger is rarely used twice, so keeping it would only take memory.
        self._part, self._is_encoded = (None if self._is_fleeting else part), True
        return part

    @property
    def _is_fleeting(self) -> bool:
        return self.topic.trigger and self.topic.qos != LATCHED

    def _read(self, heard: Heard) -> tuple[Blob, Any]:
        message = heard.read()
        return codec.encode(message), getattr(message, "header", None)

    def _as_part(self, blob: Blob) -> Part:
        if self._is_fleeting or len(blob) < _WORTH_KEEPING_BYTES:
            return Part(blob)
        if self._part and self._part.blob == blob:
            return self._part._replace(is_repeat=True)
        return Part(blob, self._shelf, new_instance())

    def _merged(self, heard: Heard) -> Heard:
        message, oldest = heard.read(), heard.time - (self.topic.max_age or math.inf)
        self._transforms.update((t.child_frame_id, (t, heard.time)) for t in message.transforms)
        self._transforms = {k: each for k, each in self._transforms.items() if each[1] >= oldest}
        message.transforms = [transform for transform, _ in self._transforms.values()]
        return Heard(lambda: message, heard.time)


class LatestResult(LatestMessage):
    """The newest result of another task's algorithm. It comes encoded, with its frame's header."""

    def __init__(self, name: str, is_trigger: bool, task: str, now: Callable[[], float]) -> None:
        super().__init__(Topic(f"the result of {name}", "", trigger=is_trigger), task, now)
        self._name = name

    def replace_by(self, blob: Blob, header: Any) -> None:
        self.replace(Heard(lambda: (blob, header), self._now()))

    def fault(self) -> str:
        return "" if self._heard else f"it follows {self._name}, which has had no result yet"

    def doubt(self) -> str:
        why = f"{self._name} has stopped giving results, and what follows it goes on with the last"
        return why if self.has_stopped() else ""

    def _read(self, heard: Heard) -> tuple[Blob, Any]:
        blob, header = heard.read()
        return blob, header
