"""What a node shows in the ROS graph, and what kind of thing each of its topics carries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roboalloc_ros.fleet.wire.ros_data import CALIBRATION, IMAGE
from roboalloc_ros.model.parts import COMPRESSED_IMAGE, LATCHED, RELIABLE, TRANSFORMS

IMAGES = (IMAGE, COMPRESSED_IMAGE)
SCAN = "sensor_msgs/msg/LaserScan"
_FRAMES = (*IMAGES, "sensor_msgs/msg/PointCloud2", SCAN)
_MOTION = ("nav_msgs/msg/Odometry", "sensor_msgs/msg/Imu")
_SOUND_WORDS = ("audio", "microphone")
_MAPS = ("nav_msgs/msg/OccupancyGrid", "octomap_msgs/msg/Octomap")


class Offer(NamedTuple):
    """A topic, service or action of a node. `comes_unfed`: it publishes there again and again."""

    name: str
    type: str
    qos: str = RELIABLE
    comes_unfed: bool = False

    @property
    def is_frame(self) -> bool:
        return self.type in _FRAMES

    @property
    def is_background(self) -> bool:
        """It is needed beside a frame, and starts no work itself."""
        return self.type in (CALIBRATION, TRANSFORMS) or self.qos == LATCHED

    @property
    def is_series(self) -> bool:
        """Each message goes on from the one before. Sound has no standard type."""
        is_named_sound = any(word in f"{self.name} {self.type}".lower() for word in _SOUND_WORDS)
        is_sound = is_named_sound and ("Audio" in self.type or self.type.endswith("MultiArray"))
        return self.type in _MOTION or (is_sound and not self.type.endswith("Info"))

    @property
    def is_map(self) -> bool:
        is_named_map = self.name.endswith(("/map", "_map"))
        is_latched = self.qos == LATCHED
        return (self.type in _MAPS) + is_named_map + is_latched >= 2

    @property
    def is_moving_tf(self) -> bool:
        return self.type == TRANSFORMS and self.qos != LATCHED


@dataclass(frozen=True)
class Survey:
    """What a node takes and offers, beyond what every node has."""

    subscribed: Sequence[Offer] = ()
    published: Sequence[Offer] = ()
    services: Sequence[Offer] = ()
    actions: Sequence[Offer] = ()
