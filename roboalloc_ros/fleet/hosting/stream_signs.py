"""What a stream node's messages show of how it is set up."""

from __future__ import annotations

import math
import struct
import threading
from collections.abc import Callable
from typing import Any

from roboalloc_ros.fleet.hosting.feeding import lossless_topics
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import Algorithm, listed

_LONG_SILENCE_SECONDS = 30.0  # longer than a slow timer, or a recogniser's first answer
_PROOF = 100  # frames; a timer does not keep step with so many by chance
_ANSWERED_SHARE = 0.95  # the last few are still on their way
_STAMP = struct.Struct("<4xiI")

_MUTE = (
    "its node has published no result since it was first fed. If it should have, see "
    "whether 'feed' has every topic that it needs"
)
_FRAMES = "its node answers each frame once, with its stamp, so 'mode: frames' would suit it better"


class StreamSigns:
    """Two threads tell it of messages, as they go in and come out."""

    def __init__(self, algorithm: Algorithm, now: Callable[[], float]) -> None:
        assert algorithm.node
        self._now = now
        self._first_fed, self._has_published = math.inf, False
        self._results = len(listed(algorithm.node.result))
        self._may_be_frames = len(algorithm.node.feed) == 1 and not lossless_topics(algorithm)
        self._answers: dict[int, set[str]] = {}  # the topics, by the stamp of a recent frame
        self._lock = threading.Lock()

    @property
    def is_fed_for_long(self) -> bool:
        return self._now() - self._first_fed > _LONG_SILENCE_SECONDS

    def note_fed(self, kind: Any, message: bytes) -> None:
        if self._first_fed == math.inf:
            self._first_fed = self._now()
        if self._may_be_frames:
            with self._lock:
                self._answers[_stamp_in(kind, message)] = set()
                if len(self._answers) > _PROOF:
                    del self._answers[next(iter(self._answers))]

    def note_published(self, topic: str, kind: Any, message: bytes) -> None:
        self._has_published |= self._first_fed < math.inf
        if self._may_be_frames:
            with self._lock:
                answered = self._answers.get(_stamp_in(kind, message), {topic})
                self._may_be_frames = topic not in answered
                answered.add(topic)

    def warning(self) -> str:
        if self.is_fed_for_long and not self._has_published:
            return _MUTE
        with self._lock:
            whole = sum(len(topics) == self._results for topics in self._answers.values())
        return _FRAMES if self._may_be_frames and whole >= _ANSWERED_SHARE * _PROOF else ""


def _stamp_in(kind: Any, message: bytes) -> int:
    """0 unless it begins with a header."""
    if not ros_data.has_header(kind) or next(iter(kind.get_fields_and_field_types())) != "header":
        return 0
    seconds, nanoseconds = _STAMP.unpack_from(message)
    return seconds * 1_000_000_000 + nanoseconds
