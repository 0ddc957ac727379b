"""Real 640 x 480 frames: from a video file, or from the photographs that scikit-image ships."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from roboalloc_ros.errors import ProblemError

WIDTH, HEIGHT = 640, 480
_PHOTOGRAPHS = ("chelsea", "coffee", "rocket", "astronaut")
_FRAMES_A_PHOTOGRAPH = 45


def frames(video: Path | None) -> Iterator[np.ndarray]:
    """In RGB. At its end it starts again."""
    while True:
        played = _video(video) if video else _photographs()
        if (first := next(played, None)) is None:
            raise ProblemError(f"{video} has no frames; give a video file")
        yield from itertools.chain([first], played)


def as_message(pixels: np.ndarray) -> Any:
    from sensor_msgs.msg import Image as ImageMessage

    image = ImageMessage(width=WIDTH, height=HEIGHT, step=3 * WIDTH, encoding="rgb8")
    image.data.frombytes(pixels.tobytes())
    return image


def _video(path: Path) -> Iterator[np.ndarray]:
    import av

    try:
        with av.open(str(path)) as file:
            for frame in file.decode(video=0):
                yield frame.to_ndarray(format="rgb24", width=WIDTH, height=HEIGHT)
    except (av.FFmpegError, IndexError) as error:
        raise ProblemError(f"{path} cannot be read as a video: {error}") from None


def _photographs() -> Iterator[np.ndarray]:
    """The view drifts over each, so that no two frames are alike."""
    import skimage.data

    larger = WIDTH + _FRAMES_A_PHOTOGRAPH, HEIGHT + _FRAMES_A_PHOTOGRAPH
    for name in _PHOTOGRAPHS:
        pixels = np.asarray(Image.fromarray(getattr(skimage.data, name)()).resize(larger))
        for step in range(_FRAMES_A_PHOTOGRAPH):
            yield pixels[step : step + HEIGHT, step : step + WIDTH]
