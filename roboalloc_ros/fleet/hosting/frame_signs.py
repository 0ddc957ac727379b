"""What to tell of a node that does not give one result for each frame, as it comes."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection

from roboalloc_ros.fleet.hosting.feeding import background_topics, origins
from roboalloc_ros.fleet.wire.ros_data import CALIBRATION
from roboalloc_ros.model.parts import EVERY, LATCHED, NO_STATE, Algorithm

_MESSAGES_KEPT, _OFFBEAT_PROOF = 10, 5  # one of its two results may be all that is on a timer
_FAST_PROOF = 30  # frames in a row; a topic that is slower than they are would have missed one

_STREAM = "write 'mode: stream'"
_SEVERAL = (
    "its node publishes more than one message on {topic} for a frame, and only one is used; to "
    f"get them all, {_STREAM}"
)
_DROPPED = "a result on {topic} came after its frame was taken to have none, and was dropped. "
_SET_WAITS = "Waits are longer now; to set them, add 'silence' to the node. "
_OWN_PACE = f"If it publishes at a pace of its own, {_STREAM}"
_OFFBEAT = (
    "its node publishes on {topic} between frames, as on a timer, so frames wait for it or its "
    f"messages are dropped; {_STREAM}"
)
_LATE = (
    "its node answers a frame on {topic} only when that is over, as upon the next frame. The "
    f"result is published, but the algorithms after it get None; {_STREAM}"
)
_SHARED = (
    "a late result on {topic} has the stamp of several frames, as those of robots in a simulation "
    "can have, and was dropped; "
)
_FAST = (
    "{topic} has a new message for every frame, and its node gets only the latest. If it needs "
    f"them all, {_STREAM}, and 'deliver: all' for that topic"
)


def own_copy_advice(algorithm: Algorithm) -> str:
    """For an algorithm that holds no state."""
    return "change its state from none to robot" if algorithm.state else "add 'state: robot'"


class FrameSigns:
    """With `is_followed`, other algorithms take the node's results."""

    def __init__(self, algorithm: Algorithm, is_followed: bool) -> None:
        assert algorithm.node
        self.has_published = False
        self._algorithm = algorithm
        self._is_followed = is_followed
        self._has_silence = algorithm.node.silence is not None
        self._event = ""
        self._offbeat: deque[str] = deque(maxlen=_MESSAGES_KEPT)  # a topic, or empty if in time
        self._new_in_a_row = dict.fromkeys(_sampled_topics(algorithm), 0)

    def note_frame(self, changed: Collection[str]) -> None:
        for topic, count in self._new_in_a_row.items():
            self._new_in_a_row[topic] = count + 1 if topic in changed else 0

    def note_message(self, topic: str, is_offbeat: bool) -> None:
        """It is offbeat if nothing shows that a frame has caused it."""
        self.has_published = True
        self._offbeat.append(topic if is_offbeat else "")

    def note_several(self, topic: str) -> None:
        self._event = _SEVERAL.format(topic=topic)

    def note_dropped(self, topic: str) -> None:
        waits = "" if self._has_silence else _SET_WAITS
        self._event = _DROPPED.format(topic=topic) + waits + _OWN_PACE

    def note_late(self, topic: str) -> None:
        if self._is_followed:
            self._event = _LATE.format(topic=topic)

    def note_shared(self, topic: str) -> None:
        advice = _STREAM if self._algorithm.holds_state else own_copy_advice(self._algorithm)
        self._event = _SHARED.format(topic=topic) + advice

    def take_warning(self) -> str:
        event, self._event = self._event, ""
        if len(offbeat := list(filter(None, self._offbeat))) >= _OFFBEAT_PROOF:
            return _OFFBEAT.format(topic=min(offbeat))
        fast = (topic for topic, count in self._new_in_a_row.items() if count >= _FAST_PROOF)
        return event or next((_FAST.format(topic=topic) for topic in fast), "")


def _sampled_topics(algorithm: Algorithm) -> list[str]:
    """Those of which it gets only the latest. A node with no state has no use for the rest."""
    quiet = () if algorithm.state == NO_STATE else background_topics(algorithm)
    return [
        topic
        for topic, each in origins(algorithm).items()
        if topic in quiet and each.deliver != EVERY and each.qos != LATCHED
        if each.type != CALIBRATION
    ]
