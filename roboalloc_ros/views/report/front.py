"""The Pareto front as a plot: the fleet's time across, the fullest robot's memory up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.views.report.bars import ticks

WIDTH, HEIGHT, LEFT, BOTTOM, MARGIN = 620, 320, 92, 44, 14

Figures = tuple[float, float]


class Dot(NamedTuple):
    """One plan's place in the plot."""

    x: float
    y: float
    title: str


class FrontPicture:
    """The points, steps and axes of the Pareto front's plot.

    `front` and `chosen` are (time, memory). Baselines are told apart by a letter.
    """

    def __init__(
        self, front: Sequence[Figures], chosen: Figures | None, baselines: Mapping[str, Figures]
    ) -> None:
        plans = [*front, *([chosen] if chosen else [])]
        self.far_off = [letter for letter, at in baselines.items() if _is_far(at, plans)]
        baselines = {letter: at for letter, at in baselines.items() if letter not in self.far_off}
        everything = [*plans, *baselines.values()]
        self._times = _padded([time for time, _ in everything])
        self._memories = _padded([memory for _, memory in everything])
        self.front = [self._dot(*figures) for figures in sorted(front)]
        self.chosen = self._dot(*chosen) if chosen else None
        self.steps = "".join(
            f"H{dot.x}V{dot.y}" if index else f"M{dot.x},{dot.y}"
            for index, dot in enumerate(self.front)
        )
        self.baselines = [self._dot(*figures) for figures in baselines.values()]
        self.labels = _labels(zip(self.baselines, baselines, strict=True))
        self.across = [(self._x(t), format_seconds(t)) for t in ticks(*self._times)]
        self.up = [(self._y(size), format_bytes(size)) for size in ticks(*self._memories)]

    def _dot(self, time: float, memory: float) -> Dot:
        title = f"T {format_seconds(time)}, M {format_bytes(memory)}"
        return Dot(self._x(time), self._y(memory), title)

    def _x(self, time: float) -> float:
        low, high = self._times
        return round(LEFT + (WIDTH - LEFT - 3 * MARGIN) * (time - low) / (high - low), 1)

    def _y(self, memory: float) -> float:
        low, high = self._memories
        return round(MARGIN + (HEIGHT - BOTTOM - MARGIN) * (high - memory) / (high - low), 1)


def _is_far(figures: Figures, plans: Sequence[Figures]) -> bool:
    """Whether showing it would squeeze the front into a corner."""
    for figure, axis in zip(figures, zip(*plans, strict=True), strict=True):
        if figure - max(axis) > max(3 * (max(axis) - min(axis)), 0.2 * max(axis)):
            return True
    return False


def _labels(lettered: Iterable[tuple[Dot, str]]) -> dict[Dot, str]:
    """Letters that would touch are written as one label, in the order of their dots."""
    labels: dict[Dot, str] = {}
    for dot, letter in sorted(lettered):
        near = (to for to in labels if dot.x - to.x < 9 * len(labels[to]) + 4)
        first = next((to for to in near if abs(to.y - dot.y) < 16), dot)
        labels[first] = f"{labels.get(first, '')} {letter}".strip()
    return labels


def _padded(figures: Sequence[float]) -> Figures:
    """Wide enough that ticks of three digits differ, even around a single point."""
    low, high = min(figures), max(figures)
    room = max((high - low) * 0.08, high * 0.03) or 1
    return max(low - room, 0), high + room
