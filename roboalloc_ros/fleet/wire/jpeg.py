"""The bytes of one image as JPEG pictures, and back. What lies in no picture stays exact."""

from __future__ import annotations

import io
from typing import Any, NamedTuple

import numpy as np

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.pixels import Geometry, Plane, planes_of


class JpegImage(NamedTuple):
    """`rest` is all `size` bytes with the pictures blanked; empty if they are all there is."""

    geometry: Geometry
    size: int
    pictures: list[bytes]
    rest: bytes


def encode(data: Blob, geometry: Geometry, quality: int) -> JpegImage | None:
    """None if it is no image that JPEG suits."""
    whole = np.frombuffer(data, np.uint8)
    if not (planes := planes_of(whole, geometry)):
        return None
    rest = b""
    if sum(plane.pixels.size for plane in planes) < whole.size:
        blanked = whole.copy()
        for plane in planes_of(blanked, geometry):
            plane.pixels[...] = 0
        rest = blanked.tobytes()
    return JpegImage(geometry, whole.size, [_picture(plane, quality) for plane in planes], rest)


def decode(image: JpegImage) -> Blob:
    """The caller must have bounded `image.size`."""
    if len(image.rest) not in (0, image.size):
        raise PayloadError("a coded image has the wrong size")
    whole = np.array(memoryview(image.rest)) if image.rest else np.zeros(image.size, np.uint8)
    for plane, picture in zip(planes_of(whole, image.geometry), image.pictures, strict=True):
        opened = open_picture(picture, ["JPEG"])
        if (opened.size, opened.mode) != _size_and_mode(plane):
            raise PayloadError("a coded image has a picture of the wrong size")
        if len(pixels := opened.tobytes("raw", plane.order)) == image.size:
            return pixels
        plane.pixels[...] = np.frombuffer(pixels, np.uint8).reshape(plane.pixels.shape)
    return whole.data


def open_picture(data: Any, formats: list[str]) -> Any:
    """Reads only its header, so that its size can be checked before it is decoded."""
    # Most processes never meet an image, and are spared this import.
    from PIL import Image

    try:
        return Image.open(io.BytesIO(data), formats=formats)
    except (OSError, Image.DecompressionBombError):
        raise PayloadError(f"an image is no {' or '.join(formats)}, or is too large") from None


def _picture(plane: Plane, quality: int) -> bytes:
    from PIL import Image

    size, mode = _size_and_mode(plane)
    pixels, file = np.ascontiguousarray(plane.pixels).data, io.BytesIO()
    Image.frombytes(mode, size, pixels, "raw", plane.order).save(file, "JPEG", quality=quality)
    return file.getvalue()


def _size_and_mode(plane: Plane) -> tuple[tuple[int, int], str]:
    height, width = plane.pixels.shape[:2]
    return (width, height), "L" if plane.order == "L" else "RGB"
