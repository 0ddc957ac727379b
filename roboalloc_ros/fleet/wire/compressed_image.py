"""The fields of an Image from a CompressedImage, as image_transport would decode it."""

from __future__ import annotations

import array
import re
import struct
from typing import Any, NamedTuple

import numpy as np

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD
from roboalloc_ros.fleet.wire.jpeg import open_picture

_FORMATS = ["JPEG", "PNG", "TIFF"]
_COLOUR = re.compile(r"(rgba?|bgra?)(8|16)")
_GREY = re.compile(r"(?:mono|bayer_[rgb]{4})(8|16)")
_MATRIX = re.compile(r"(8|16|32)[USF]C([134])")
# By their channels. OpenCV takes the first channel for blue, whatever it holds.
_OPENCV_ORDERS = {1: "L", 3: "BGR", 4: "BGRA"}
_SWAP_RED_AND_BLUE = str.maketrans("RB", "BR")
_DEPTH_HEADER = struct.Struct("<iff")  # a format's number, and two terms of the inverse depth
_WIDE_SAMPLES = re.compile(r"(RGBA?;16)([BLN])")


class _PixelLayout(NamedTuple):
    """An encoding, the bits of each channel, and Pillow's name for the order of those."""

    encoding: str
    bits: int
    order: str


def image_fields(compressed: Any) -> dict[str, Any]:
    """Its format, such as `rgb8; jpeg compressed bgr8`, begins with the encoding that it had."""
    former, _, how = (each.strip() for each in compressed.format.partition(";"))
    is_depth = "compressedDepth" in compressed.format
    if is_depth and "rvl" in how:
        raise PayloadError("RVL cannot be decoded; set the camera's compressedDepth format to png")
    file = compressed.data[_DEPTH_HEADER.size :] if is_depth else compressed.data
    picture = open_picture(file, _FORMATS)
    layout, (width, height) = _layout(picture, former, how), picture.size
    is_inverse = is_depth and former == "32FC1"
    # Pillow holds most pixels in 4 bytes.
    if width * height * max(len(layout.order) * layout.bits // 8, 4) > MAX_PAYLOAD:
        raise PayloadError(f"an image of {width} x {height} is over the limit of {MAX_PAYLOAD} B")
    try:
        data = _metres(picture, compressed.data) if is_inverse else _pixels(picture, layout, file)
    except (OSError, ValueError, SyntaxError) as error:
        raise PayloadError(f"a CompressedImage is damaged: {error}") from None
    shape = {"width": width, "height": height, "step": len(data) // height}
    pixels = {"encoding": former if is_inverse else layout.encoding, "data": array.array("B", data)}
    return {"header": compressed.header, **shape, **pixels}


def _layout(picture: Any, former: str, how: str) -> _PixelLayout:
    """That of its former encoding, if the picture can give it. Else the picture's own."""
    own = _own_layout(picture)
    asked = _asked_layout(former, how)
    if asked is None or (own.bits != asked.bits and (own.bits, asked.bits) != (8, 16)):
        return own
    can_spread = _COLOUR.fullmatch(former) and (own.order != "L" or own.bits == 8)
    return asked if can_spread or len(asked.order) == len(own.order) else own


def _own_layout(picture: Any) -> _PixelLayout:
    if picture.mode == "F":
        return _PixelLayout("32FC1", 32, "L")
    if picture.mode == "I" and picture.format == "TIFF" and picture.tag_v2.get(258) == (32,):
        return _PixelLayout("32SC1", 32, "L")  # 258 is TIFF's BitsPerSample
    if picture.mode.startswith("I"):
        return _PixelLayout("mono16", 16, "L")
    if picture.mode == "L":
        return _PixelLayout("mono8", 8, "L")
    order = "BGRA" if picture.mode == "RGBA" else "BGR"
    bits = 16 if _has_wide_colours(picture) else 8
    return _PixelLayout(f"{order.lower()}{bits}", bits, order)


def _asked_layout(former: str, how: str) -> _PixelLayout | None:
    if match := _GREY.fullmatch(former):
        return _PixelLayout(former, int(match[1]), "L")
    if match := _MATRIX.fullmatch(former):
        return _PixelLayout(former, int(match[1]), _OPENCV_ORDERS[int(match[2])])
    if not (match := _COLOUR.fullmatch(former)):
        return None
    order = match[1].upper()
    if how.startswith("tiff compressed"):  # OpenCV was given the channels as they were
        order = _OPENCV_ORDERS[len(order)]
    elif "compressed" in how and "compressed bgr" not in how:  # it was given red first
        order = order.translate(_SWAP_RED_AND_BLUE)
    return _PixelLayout(former, int(match[2]), order)


def _pixels(picture: Any, layout: _PixelLayout, file: Any) -> bytes:
    if picture.mode.startswith(("I", "F")):
        # Pillow 9 holds 16 bits in 32, and would clip them if it were asked to convert them.
        picture.load()
        kind = "<f4" if picture.mode == "F" else f"<u{layout.bits // 8}"
        return np.asarray(picture).astype(kind).tobytes()
    is_wide = _has_wide_colours(picture)
    high = _bytes_in(picture, layout.order)
    if layout.bits == 8:
        return high
    # JPEG has kept only the high byte of each sample.
    low = _bytes_in(_low_bytes(file), layout.order) if is_wide else bytes(len(high))
    return np.stack([np.frombuffer(each, np.uint8) for each in (low, high)], axis=1).tobytes()


def _bytes_in(picture: Any, order: str) -> bytes:
    mode = {1: "L", 3: "RGB", 4: "RGBA"}[len(order)]
    return bytes(picture.convert(mode).tobytes("raw", order))


def _has_wide_colours(picture: Any) -> bool:
    """Ask before it is decoded."""
    return bool(_WIDE_SAMPLES.search(repr(picture.tile)))


def _low_bytes(file: Any) -> Any:
    """Of 16-bit colours Pillow keeps the high bytes; told the wrong byte order, the low."""

    def swapped(terms: Any) -> Any:
        if isinstance(terms, tuple):
            return getattr(terms, "_make", tuple)(map(swapped, terms))
        match = isinstance(terms, str) and _WIDE_SAMPLES.fullmatch(terms)
        return match[1] + ("L" if match[2] == "B" else "B") if match else terms

    picture = open_picture(file, _FORMATS)
    picture.tile = list(map(swapped, picture.tile))
    return picture


def _metres(picture: Any, data: Any) -> bytes:
    """compressedDepth holds the inverse of a depth in 16 bits, and 0 for none."""
    _, factor, offset = _DEPTH_HEADER.unpack_from(data)
    picture.load()
    inverse = np.asarray(picture).astype(np.float32)
    with np.errstate(all="ignore"):
        return np.where(inverse > 0, factor / (inverse - offset), np.nan).astype("<f4").tobytes()
