"""The algorithms. Each gets the request's input, if it has one, then the results of `after`."""

from __future__ import annotations

import numpy as np


def scan() -> np.ndarray:
    """A laser scan: a wall 3 m away, and an obstacle at 90 degrees."""
    ranges = np.random.default_rng(0).normal(3.0, 0.05, 360)
    ranges[88:93] = 0.4
    return ranges


def smooth(ranges: np.ndarray) -> np.ndarray:
    return np.mean([np.roll(ranges, shift) for shift in range(-2, 3)], axis=0)


class Nearest:
    """Finds the nearest obstacle, and says whether it is too near."""

    def __init__(self, danger: float) -> None:
        self.danger = danger  # load a model here

    def __call__(self, ranges: np.ndarray) -> dict[str, object]:
        angle = int(ranges.argmin())
        return {
            "angle": angle,
            "metres": ranges[angle].round(2),
            "stop": ranges[angle] < self.danger,
        }
