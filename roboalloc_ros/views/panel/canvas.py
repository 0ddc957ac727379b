"""Paints the picture that RViz shows. The wheel zooms, a drag pans, a double click fits."""

from __future__ import annotations

from typing import Any

from roboalloc_ros.views.markers.scene import PAPER, WIRES, Label, Patch, Scene, Stroke
from roboalloc_ros.views.panel.qt import Qt, QtCore, QtGui, QtWidgets

_UNIT = 100  # fonts come in whole pixels, so the scene is painted this much larger
_FONT_SHARE = 0.85
_LARGEST_TEXT = 20.0  # pixels, before zooming
_MOST_ZOOM = 30.0


class Canvas(QtWidgets.QWidget):
    """A widget that paints a scene, and lets the user zoom and pan."""

    def __init__(self) -> None:
        super().__init__()
        self.scene = Scene()
        self._zoom = 1.0
        self._shift = QtCore.QPointF()
        self._grip = QtCore.QPoint()
        self.setToolTip("Wheel: zoom. Drag: pan. Double click: fit.")

    def display(self, scene: Scene) -> None:
        self.scene = scene
        self.update()

    def paintEvent(self, event: Any) -> None:  # noqa: N802
        painter = QtGui.QPainter(self)
        painter.fillRect(self.rect(), QtGui.QColor(PAPER))
        if self.scene.patches:
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
            self._frame(painter)
            _paint_scene(painter, self.scene)
        painter.end()

    def wheelEvent(self, event: Any) -> None:  # noqa: N802
        zoom = min(max(self._zoom * 1.2 ** (event.angleDelta().y() / 120), 1.0), _MOST_ZOOM)
        pointer = event.position() - QtCore.QRectF(self.rect()).center()
        self._shift = pointer + (self._shift - pointer) * (zoom / self._zoom)
        self._zoom = zoom
        self.update()

    def mousePressEvent(self, event: Any) -> None:  # noqa: N802
        self._grip = event.pos()

    def mouseMoveEvent(self, event: Any) -> None:  # noqa: N802
        self._shift += QtCore.QPointF(event.pos() - self._grip)
        self._grip = event.pos()
        self.update()

    def mouseDoubleClickEvent(self, event: Any) -> None:  # noqa: N802
        self._zoom, self._shift = 1.0, QtCore.QPointF()
        self.update()

    def _frame(self, painter: Any) -> None:
        bounds = self.scene.bounds()
        fitting = min(self.width() / bounds.width, self.height() / bounds.height, _LARGEST_TEXT)
        scale = fitting * self._zoom / _UNIT
        painter.translate(QtCore.QRectF(self.rect()).center() + self._shift)
        painter.scale(scale, scale)
        painter.translate(-_point(bounds.centre))


def _paint_scene(painter: Any, scene: Scene) -> None:
    shapes = [
        *((each.layer, _paint_patch, each) for each in scene.patches),
        *((WIRES, _paint_stroke, each) for each in scene.strokes),
    ]
    paint: Any
    for _, paint, shape in sorted(shapes, key=lambda entry: entry[0]):
        paint(painter, shape)
    for label in scene.labels:
        _paint_label(painter, label)


def _paint_patch(painter: Any, patch: Patch) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QtGui.QColor(patch.colour))
    painter.drawPolygon(QtGui.QPolygonF([_point(corner) for corner in patch.corners]))


def _paint_stroke(painter: Any, stroke: Stroke) -> None:
    pen = QtGui.QPen(QtGui.QColor(stroke.colour), stroke.width * _UNIT)
    pen.setCapStyle(Qt.PenCapStyle.RoundCap)
    painter.setPen(pen)
    painter.drawLine(*map(_point, stroke.ends))


def _paint_label(painter: Any, label: Label) -> None:
    """The desktop's font may be wider than the one that the scene left room for."""
    box, lines, font = label.box, label.text.split("\n"), QtGui.QFont(painter.font())
    font.setPixelSize(round(_FONT_SHARE * label.size * _UNIT))
    widest = max(*map(QtGui.QFontMetrics(font).horizontalAdvance, lines), 1)
    font.setPixelSize(max(int(font.pixelSize() * min(box.width * _UNIT / widest, 1)), 1))
    painter.setFont(font)
    painter.setPen(QtGui.QColor(label.colour))
    for number, line in enumerate(lines):
        top = box.top + number * label.size
        place = QtCore.QRectF(_point((box.left, top)), _point((box.right, top + label.size)))
        painter.drawText(place, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, line)


def _point(point: tuple[float, float]) -> Any:
    return QtCore.QPointF(point[0] * _UNIT, point[1] * _UNIT)
