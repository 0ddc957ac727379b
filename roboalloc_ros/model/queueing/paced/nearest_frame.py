"""What the pacer's rule of the nearest frame costs. All figures are in periods of the camera.

Let a turn last n + f periods. With f above a half, the next frame is always the nearer one, so the
route idles for 1 - f and no frame is held. With f below a half, each frame that goes is older by f
than the last, until one is too old and the next is waited for. That takes 1 / 2f + 1 / 2 turns on
average. Jitter blurs the two cases into each other, and in the end leaves any phase as likely.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Floats

IDLE_AT_ANY_PHASE = 1 / 8
"""Half of the turns end in a wait, of a quarter of a period on average."""
_HELD = 0.22
"""The age of the frames and their uneven gaps: 0.25 as f nears 0, and 0.2 at a half."""
_HELD_AT_ANY_PHASE = 0.14
"""An eighth of a period of age, and a little for the uneven gaps."""
CAMERA_JITTER = 0.04
"""The standard deviation of a period, as in the simulation."""
_BLUR_DEVIATIONS = 2.5
"""The width of the ramp that is as steep as the normal distribution at its middle."""


class FrameChoice(NamedTuple):
    """`idle` lengthens the interval between frames. `held` adds to staleness beyond half of it."""

    idle: Floats
    held: Floats


def nearest_frame(turn: Floats, jitter: Floats) -> FrameChoice:
    """`jitter` is the standard deviation of the `turn`. One well below 1 costs nothing."""
    jitter = np.sqrt(jitter**2 + CAMERA_JITTER**2 * turn)
    early, late = ((turn + shift) % 1 - shift for shift in (0.25, -0.25))
    holds = _ramp(np.minimum(early, 0.5 - early), jitter)
    part = np.clip(early, 0.0, 0.5)
    idle = holds * (2 * part / (1 + part) - part) + (1 - holds) * (1 - np.clip(late, 0.5, 1.0))
    sharp = np.exp(-np.square(4 * jitter))
    idle = sharp * idle + (1 - sharp) * IDLE_AT_ANY_PHASE
    held = sharp * holds * _HELD + (1 - sharp) * _HELD_AT_ANY_PHASE
    # Near a turn of 1, frames are dropped only when jitter makes it longer.
    drops = _ramp(turn - 1, np.minimum(jitter, 0.2))
    held = np.where(turn < 1, np.minimum(held, _HELD * drops), held)
    return FrameChoice(idle * np.clip((turn - 1) / jitter, 0.0, 1.0), held)


def in_a_row(turn: Floats, share: Floats) -> Floats:
    """The mean hold of a route's dealt frames, where some come closer together than its `turn`.

    They come a whole number of periods apart. In a row of the shorter gaps, the holds add up.
    """
    shorter, longer_part = np.divmod(1 / share + 1e-9, 1)
    row = (1 - longer_part) / longer_part
    return np.minimum(np.maximum(turn - shorter, 0.0) * row / 2, _HELD)


def _ramp(distance: Floats, jitter: Floats) -> Floats:
    return np.clip(0.5 + distance / (_BLUR_DEVIATIONS * jitter), 0.0, 1.0)
