"""Where the pictures lie in the bytes of an 8-bit image, for each usual encoding."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

_LEAST_SIDE, _LONGEST_SIDE = 16, 65_000
_PACKED = {
    **dict.fromkeys(("mono8", "8UC1", "8UC"), (1, "L")),
    "rgb8": (3, "RGB"),
    "rgba8": (4, "RGB"),
    **dict.fromkeys(("bgr8", "8UC3"), (3, "BGR")),
    **dict.fromkeys(("bgra8", "8UC4"), (4, "BGR")),
}
_LUMA_AT = {"yuv422": 1, "uyvy": 1, "yuv422_yuy2": 0, "yuyv": 0}
# The rows and the bytes a row of the two colour channels, as multiples of those of the luma.
_SEMI_PLANAR = {"nv12": (0.5, 1), "nv21": (0.5, 1), "nv24": (1, 2)}
_BAYER = re.compile(r"bayer_[rgb]{4}8")
_ARRAY_ENCODINGS = {(): "mono8", (1,): "mono8", (3,): "rgb8", (4,): "rgba8"}


class Geometry(NamedTuple):
    """As in a sensor_msgs Image. `step` is the bytes of a row, with its padding."""

    encoding: str
    width: int
    height: int
    step: int


class Plane(NamedTuple):
    """A view of one grey or colour picture. `order` is that of its channels, in Pillow's words."""

    pixels: np.ndarray
    order: str = "L"


def geometry_of_array(dtype: str, shape: list[int]) -> Geometry | None:
    """For rows x columns of bytes, with 1, 3 or 4 channels."""
    encoding = _ARRAY_ENCODINGS.get(tuple(shape[2:]))
    if np.dtype(dtype) != np.uint8 or len(shape) < 2 or not encoding:
        return None
    return Geometry(encoding, shape[1], shape[0], shape[1] * _PACKED[encoding][0])


def planes_of(data: np.ndarray, geometry: Geometry) -> list[Plane]:
    """Empty if this is no 8-bit picture, or its sizes do not fit. No plane has alpha or padding."""
    _, width, height, step = geometry
    sides_fit = all(_LEAST_SIDE <= side <= _LONGEST_SIDE for side in (width, height))
    if not sides_fit or not width <= step <= data.size // height:
        return []
    rows = data[: height * step].reshape(height, step)
    if geometry.encoding in _PACKED:
        return _packed(rows, width, *_PACKED[geometry.encoding])
    if _BAYER.fullmatch(geometry.encoding):
        return [Plane(rows[down::2, across:width:2]) for down in (0, 1) for across in (0, 1)]
    if geometry.encoding in _LUMA_AT and 2 * width <= step:
        luma, end = _LUMA_AT[geometry.encoding], 2 * width
        colours = (Plane(rows[:, first:end:4]) for first in (1 - luma, 3 - luma))
        return [Plane(rows[:, luma:end:2]), *colours]
    if geometry.encoding in _SEMI_PLANAR:
        return [Plane(rows[:, :width]), *_colours_behind(data[rows.size :], geometry)]
    return []


def _packed(rows: np.ndarray, width: int, channels: int, order: str) -> list[Plane]:
    if width * channels > rows.shape[1]:
        return []
    pixels = rows[:, : width * channels].reshape(len(rows), width, channels)
    return [Plane(pixels[:, :, :3] if channels > 1 else pixels[:, :, 0], order)]


def _colours_behind(data: np.ndarray, geometry: Geometry) -> list[Plane]:
    share, spread = _SEMI_PLANAR[geometry.encoding]
    height, step = int(share * geometry.height), spread * geometry.step
    if data.size < height * step:
        return []
    rows = data[: height * step].reshape(height, step)
    return [Plane(rows[:, first : spread * geometry.width : 2]) for first in (0, 1)]
