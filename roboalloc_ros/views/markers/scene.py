"""Shapes and text on a plane. A line of ordinary text is 1 high, and y grows downwards."""

from __future__ import annotations

import itertools
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from roboalloc_ros.model.names import visible
from roboalloc_ros.views.layout import Point

FRAME = "roboalloc"
"""The frame that the picture lies in, for RViz."""

INK, FAINT, HOT, PAPER, RULE = "#1c2430", "#5d6878", "#c62828", "#ffffff", "#b4bcc9"
ALARM, CAUTION = "#f6c4c4", "#fff0a8"

BACKDROP, LANES, WIRES, RIMS, FACES, GAUGES, LEVELS = range(7)
"""Layers, from the back. Text is in front of all."""

_TIER_COLOURS = {
    "robot": ("#0072b2", "#e1f0f9"),
    "fog": ("#009e73", "#def4ed"),
    "cloud": ("#d98e00", "#fdf1d8"),
}
TASK_INKS = ("#0072b2", "#8e44ad", "#00795c", "#a65e00", "#3b4252")
"""Dark enough for text on white. None is red, which is for trouble."""

_OTHER_COLOURS = ("#b65c93", "#f7e6f0")

# Upper bounds for Liberation Sans, which is RViz's font.
_WIDTHS = (
    dict.fromkeys(" !'(),-./:;I[\\]fijlrt|", 0.33)
    | dict.fromkeys("ABCDEFGHKNOPQRSTUVXYZ&w", 0.7)
    | dict.fromkeys("%@MWm", 0.92)
)
_USUAL_WIDTH = 0.53


def colours_of(tier: str) -> tuple[str, str]:
    """A strong colour and its tint, as in the report."""
    return _TIER_COLOURS.get(tier, _OTHER_COLOURS)


def width_of(text: str) -> float:
    """Of the longest line."""
    return max(sum(map(_glyph_width, line)) for line in text.split("\n"))


def _glyph_width(glyph: str) -> float:
    if glyph.isascii():
        return _WIDTHS.get(glyph, _USUAL_WIDTH)
    return 1.0 if unicodedata.east_asian_width(glyph) in "WF" else 0.7


@dataclass(frozen=True)
class Box:
    """An upright rectangle."""

    left: float
    top: float
    width: float
    height: float

    @classmethod
    def around(cls, centre: Point, width: float, height: float) -> Box:
        return cls(centre[0] - width / 2, centre[1] - height / 2, width, height)

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> Point:
        return self.left + self.width / 2, self.top + self.height / 2

    @property
    def corners(self) -> tuple[Point, ...]:
        """Anticlockwise, as seen."""
        left, right, top, bottom = self.left, self.right, self.top, self.bottom
        return (left, top), (left, bottom), (right, bottom), (right, top)

    def grown(self, margin: float) -> Box:
        return Box.around(self.centre, self.width + 2 * margin, self.height + 2 * margin)


@dataclass(frozen=True)
class Patch:
    """A convex polygon. Its corners go anticlockwise: RViz lights it from that side."""

    group: str
    layer: int
    colour: str
    corners: tuple[Point, ...]


@dataclass(frozen=True)
class Stroke:
    """A straight line."""

    group: str
    colour: str
    width: float
    ends: tuple[Point, Point]


@dataclass(frozen=True)
class Label:
    """Text. Its lines start at one margin, and the block is centred: RViz knows no other way."""

    group: str
    text: str
    centre: Point
    colour: str
    size: float

    @property
    def box(self) -> Box:
        lines = self.text.count("\n") + 1
        return Box.around(self.centre, width_of(self.text) * self.size, lines * self.size)


@dataclass
class Scene:
    """A picture, as shapes and text. `spell` turns a user's text into what the viewer can draw."""

    spell: Callable[[str], str] = visible
    patches: list[Patch] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def fit(self, text: str, width: float) -> str:
        """`text` on one line. It is cut in the middle, since names often differ at their end."""
        text = self.spell(text)
        if width_of(text) <= width:
            return text
        kept = min(len(text) // 2, int(width * 2))
        while kept > 1 and width_of(f"{text[:kept]}..{text[-kept:]}") > width:
            kept -= 1
        return f"{text[:kept]}..{text[-kept:]}"

    def fill(self, group: str, layer: int, colour: str, box: Box) -> None:
        self.patches.append(Patch(group, layer, colour, box.corners))

    def plate(self, group: str, box: Box, face: str, rim: str, thickness: float = 0.1) -> None:
        self.fill(group, RIMS, rim, box.grown(thickness))
        self.fill(group, FACES, face, box)

    def path(self, group: str, colour: str, width: float, points: Iterable[Point]) -> None:
        self.strokes += [Stroke(group, colour, width, ends) for ends in itertools.pairwise(points)]

    def write(
        self, group: str, lines: Sequence[str], centre: Point, colour: str = INK, size: float = 1.0
    ) -> None:
        self.labels.append(Label(group, "\n".join(lines), centre, colour, size))

    def bounds(self) -> Box:
        points = [
            *(corner for patch in self.patches for corner in patch.corners),
            *(end for stroke in self.strokes for end in stroke.ends),
            *(corner for label in self.labels for corner in label.box.corners),
        ]
        xs, ys = zip(*points or [(0.0, 0.0)], strict=True)
        return Box(min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys))
