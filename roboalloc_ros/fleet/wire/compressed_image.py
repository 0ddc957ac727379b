"""The fields of an Image from a CompressedImage, as image_transport would decode it."""

from __future__ import annotations

import array
import re
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD
from roboalloc_ros.fleet.wire.jpeg import open_picture

_GREY = re.compile(r"mono8|8UC1|bayer_[rgb]{4}8")
_WIDE_GREY = re.compile(r"mono16|16UC1|bayer_[rgb]{4}16")
# Pillow's mode, and its name for the order of the bytes.
_COLOURS = {
    "bgr8": ("RGB", "BGR"),
    "rgb8": ("RGB", "RGB"),
    "bgra8": ("RGBA", "BGRA"),
    "rgba8": ("RGBA", "RGBA"),
}
_MOST_BYTES_A_PIXEL = 4


def image_fields(compressed: Any) -> dict[str, Any]:
    """Its format, such as `rgb8; jpeg compressed bgr8`, begins with the encoding that it had."""
    if "compressedDepth" in compressed.format:
        raise PayloadError("compressedDepth cannot be decoded; subscribe to the raw depth image")
    picture = open_picture(compressed.data, ["JPEG", "PNG"])
    width, height = picture.size
    if width * height * _MOST_BYTES_A_PIXEL > MAX_PAYLOAD:
        raise PayloadError(f"an image of {width} x {height} is over the limit of {MAX_PAYLOAD} B")
    encoding, mode, order = _layout(picture.mode, compressed.format.partition(";")[0].strip())
    try:
        data = picture.convert(mode).tobytes("raw", order)
    except (OSError, ValueError, SyntaxError) as error:
        raise PayloadError(f"a CompressedImage is damaged: {error}") from None
    layout = {"encoding": encoding, "width": width, "height": height, "step": len(data) // height}
    return {"header": compressed.header, **layout, "data": array.array("B", data)}


def _layout(mode: str, former: str) -> tuple[str, str, str]:
    """The encoding to give it, and Pillow's mode and byte order for that."""
    if mode.startswith("I"):
        return former if _WIDE_GREY.fullmatch(former) else "mono16", "I;16", "I;16"
    if former in _COLOURS:
        return former, *_COLOURS[former]
    if mode == "L":
        return former if _GREY.fullmatch(former) else "mono8", "L", "L"
    usual = "bgra8" if mode == "RGBA" else "bgr8"
    return usual, *_COLOURS[usual]
