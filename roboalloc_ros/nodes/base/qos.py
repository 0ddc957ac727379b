"""The quality of service of every topic, in one place."""

from __future__ import annotations

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from roboalloc_ros.model.parts import EVERY, TRANSFORMS, Topic
from roboalloc_ros.model.validation import MAX_MACHINES

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATCHED_PAIR = QoSProfile(depth=2, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For what goes with a map: there is one in force, and perhaps one that is announced."""
ALL_LATCHED = QoSProfile(depth=MAX_MACHINES, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For the reader of a topic on which every machine latches one message."""

# These are repeated anyway, and a stale one is worth nothing.
BEAT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
ALL_BEATS = QoSProfile(depth=MAX_MACHINES, reliability=ReliabilityPolicy.BEST_EFFORT)

OUTBOX = QoSProfile(depth=256)
INBOX = QoSProfile(depth=4096)
NUMBERED_OUTBOX = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
NUMBERED_INBOX = QoSProfile(depth=4096, reliability=ReliabilityPolicy.BEST_EFFORT)
CALLS = QoSProfile(depth=256)
ROSOUT = QoSProfile(
    depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL, lifespan=Duration(seconds=10)
)
"""As rcl has it, but for a shorter queue."""
TAPPED = QoSProfile(depth=1)
"""Reliable, since RViz asks for that unless told otherwise."""
DIAGNOSTICS = QoSProfile(depth=1)

USER_TOPICS = {
    "sensor": QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT),
    "reliable": QoSProfile(depth=10),
    "latched": LATCHED,
}
_DEEP = 1000  # seconds of a fast sensor, or the transforms of many nodes


def to_publish(topic: Topic) -> QoSProfile:
    return _deepened(topic, is_deep=topic.type == TRANSFORMS)


def to_publish_stream(topic: Topic) -> QoSProfile:
    """What waited out a cut of the link comes all at once."""
    return _deepened(topic, is_deep=topic.type == TRANSFORMS or topic.qos != "latched")


def to_subscribe(topic: Topic) -> QoSProfile:
    return _deepened(topic, is_deep=topic.type == TRANSFORMS or topic.deliver == EVERY)


def _deepened(topic: Topic, is_deep: bool) -> QoSProfile:
    usual = USER_TOPICS[topic.qos]
    depth = _DEEP if is_deep else usual.depth
    return QoSProfile(depth=depth, reliability=usual.reliability, durability=usual.durability)


def word_for(profile: QoSProfile) -> str:
    """The problem file's word that comes nearest."""
    if profile.reliability != ReliabilityPolicy.RELIABLE:
        return "sensor"
    return "latched" if profile.durability == DurabilityPolicy.TRANSIENT_LOCAL else "reliable"
