"""The fleet's picture as RViz markers."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.names import visible
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.roaming import RoamingNode
from roboalloc_ros.views import layout
from roboalloc_ros.views.markers import Pace, draw
from roboalloc_ros.views.markers.scene import FRAME, LEVELS, WIRES, Scene

# Every picture is scaled into this, which the camera of config/roboalloc.rviz takes in. It is
# large because a space in older RViz 2 is some 0.6 wide, whatever the height of the text.
WIDTH, HEIGHT = 320.0, 180.0

_LAYER_DEPTH = 0.1
_WIRE_CLEARANCE = 0.6  # RViz tilts lines towards the camera
_SPACE_SHARE = 0.55


class MarkerPublisher:
    """Publishes the fleet's picture whenever a new one is due."""

    def __init__(self, node: Node | RoamingNode, loop: Loop) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", qos.LATCHED)
        self._loop = loop
        self._pace = Pace(functools.partial(draw, spell=ascii_only))
        self._acting = False

    def show(self, fleet: FleetStatus, load: FleetLoad, document: StatusDocument) -> None:
        if scene := self._pace.due(fleet, self._loop.now(), load, document):
            self._loop.call(self._publish_if_acting, markers_of(scene))

    def set_acting(self, acting: bool) -> None:
        """A standby allocator's old picture must not reach a viewer that starts later."""
        self._acting = acting
        self._pace.forget()
        if not acting:
            self._loop.call(self._publisher.publish, MarkerArray())

    def _publish_if_acting(self, markers: MarkerArray) -> None:
        # Drawing is outside the lock, so the allocator may have stepped back meanwhile.
        if self._acting:
            self._publisher.publish(markers)


def ascii_only(text: str) -> str:
    """RViz 2 looks up a glyph for each byte of a text."""
    return visible(text).encode("ascii", "backslashreplace").decode()


def markers_of(scene: Scene) -> MarkerArray:
    """It starts by deleting all, so each array stands alone and nothing stale is left."""
    sheet = _Sheet(scene)
    markers = [Marker(action=Marker.DELETEALL), *sheet.patches(), *sheet.strokes(), *sheet.labels()]
    for number, marker in enumerate(markers):
        # The stamp stays 0, which RViz reads as "now" on any clock.
        marker.header.frame_id, marker.id = FRAME, number
    return MarkerArray(markers=markers)


class _Sheet:
    """Turns a scene's shapes into markers, scaled to fit RViz's camera.

    Shapes of one colour share a marker, since each marker costs some 250 bytes.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        bounds = scene.bounds()
        self._centre = bounds.centre
        self._scale = min(WIDTH / bounds.width, HEIGHT / bounds.height)

    def patches(self) -> Iterator[Marker]:
        batches: dict[tuple[str, str], list[Point]] = {}
        for patch in self._scene.patches:
            first, *others = (self._point(corner, patch.layer) for corner in patch.corners)
            batch = batches.setdefault((patch.group, patch.colour), [])
            batch += [point for pair in itertools.pairwise(others) for point in (first, *pair)]
        for (group, colour), points in batches.items():
            yield _marker(Marker.TRIANGLE_LIST, group, colour, (1.0, 1.0, 1.0), points=points)

    def strokes(self) -> Iterator[Marker]:
        batches: dict[tuple[str, str, float], list[Point]] = {}
        for stroke in dict.fromkeys(self._scene.strokes):
            batch = batches.setdefault((stroke.group, stroke.colour, stroke.width), [])
            batch += [self._point(end, WIRES) for end in stroke.ends]
        for (group, colour, width), points in batches.items():
            scale = (width * self._scale, 0.0, 0.0)
            yield _marker(Marker.LINE_LIST, group, colour, scale, points=points)

    def labels(self) -> Iterator[Marker]:
        for label in self._scene.labels:
            height = label.size * self._scale
            scale = (_SPACE_SHARE * height, 0.0, height)
            marker = _marker(
                Marker.TEXT_VIEW_FACING, label.group, label.colour, scale, text=label.text
            )
            marker.pose.position = self._point(label.centre, LEVELS + 2)
            yield marker

    def _point(self, point: layout.Point, layer: int) -> Point:
        clearance = 0.0 if layer == WIRES else math.copysign(_WIRE_CLEARANCE, layer - WIRES)
        return Point(
            x=(point[0] - self._centre[0]) * self._scale,
            y=(self._centre[1] - point[1]) * self._scale,
            z=(layer - WIRES) * _LAYER_DEPTH + clearance,
        )


def _marker(kind: int, group: str, colour: str, scale: tuple[float, ...], **fields: Any) -> Marker:
    marker = Marker(type=kind, ns=group, **fields)
    marker.scale.x, marker.scale.y, marker.scale.z = scale
    marker.color.r, marker.color.g, marker.color.b = (c / 255 for c in bytes.fromhex(colour[1:]))
    marker.color.a = 1.0
    return marker
