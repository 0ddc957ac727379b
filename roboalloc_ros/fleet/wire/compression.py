"""Make an encoded value smaller for a link, and restore it at the other end.

Zstandard changes no byte. Given a quality, the pixels of 8-bit images are first made JPEG.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

import msgpack

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import jpeg, splicing, zstd
from roboalloc_ros.fleet.wire.codec import ARRAY, DEEPEST, MESSAGE, NDARRAY
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.pixels import Geometry, geometry_of_array
from roboalloc_ros.fleet.wire.ros_data import IMAGE

_JPEG = 100  # an extension that stands for the bytes of an image, on links alone
_LEAST_IMAGE_BYTES = 200
_MALFORMED = (TypeError, ValueError, LookupError, OSError, RecursionError, msgpack.UnpackException)

_Change = Callable[[int, Any], Any]


def shrink(blob: Blob, quality: int = 0) -> tuple[bytes, bool]:
    """The coded value, and whether it has JPEG in it."""
    coder = _ImageCoder(quality)
    if quality:
        # What is malformed travels as it is, so that its worker can say what is wrong with it.
        with contextlib.suppress(*_MALFORMED):
            changed = _rewritten(blob, coder.change)
            if coder.has_found and len(changed) < 2 * len(blob):
                return zstd.compress(changed), True
    return zstd.compress(blob), False


def restore(coded: Blob, size: int, has_jpeg: bool) -> Blob:
    """`size` is that of the value. No more than a few times that is ever allocated."""
    if not has_jpeg:
        return zstd.decompress(coded, size)
    try:
        return _rewritten(zstd.decompress(coded, 2 * size), _ImageDecoder(size).change)
    except _MALFORMED as error:
        raise PayloadError(f"a coded image is malformed: {error}") from None


class _Opened:
    """An extension, with its parts unpacked."""

    def __init__(self, code: int, parts: Any) -> None:
        self.code = code
        self.parts = parts


def _rewritten(blob: Blob, change: _Change) -> bytes:
    return b"".join(_pieces(_unpacked(blob, change, 0)))


def _unpacked(blob: Blob, change: _Change, depth: int) -> Any:
    """`change` gets the code and the parts of each extension, innermost first."""

    def extension(code: int, data: Blob) -> Any:
        if len(data) < _LEAST_IMAGE_BYTES:
            return msgpack.ExtType(code, bytes(data))
        return change(code, _unpacked(data, change, depth + 1))

    if depth > DEEPEST:
        raise ValueError("it is nested too deeply")
    return splicing.unpacked(blob, extension, memoryview)


def _pieces(value: Any) -> list[Blob]:
    return splicing.pieces_of(value, lambda x: splicing.extension(x.code, _pieces(x.parts)))


class _ImageCoder:
    """Puts JPEG in place of the bytes of each Image message and each image array."""

    def __init__(self, quality: int) -> None:
        self.has_found = False
        self._quality = quality

    def change(self, code: int, parts: Any) -> Any:
        if code == NDARRAY and (geometry := geometry_of_array(*parts[:2])):
            parts[2] = self._coded(parts[2], geometry)
        elif code == MESSAGE and parts[0] == IMAGE:
            fields = parts[1]
            geometry = Geometry(*(fields[name] for name in Geometry._fields))
            fields["data"] = self._coded_field(fields["data"], geometry)
        return _Opened(code, parts)

    def _coded_field(self, data: Any, geometry: Geometry) -> Any:
        if isinstance(data, Blob):
            return self._coded(data, geometry)
        if isinstance(data, _Opened) and (data.code, data.parts[0]) == (ARRAY, "B"):
            return _Opened(ARRAY, ("B", self._coded(data.parts[1], geometry)))
        return data

    def _coded(self, data: Blob, geometry: Geometry) -> Any:
        image = jpeg.encode(data, geometry, self._quality)
        self.has_found = self.has_found or image is not None
        return _Opened(_JPEG, image) if image else data


class _ImageDecoder:
    """Undoes that. All images together may have only as many bytes as the value had."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes

    def change(self, code: int, parts: Any) -> Any:
        if code != _JPEG:
            return _Opened(code, parts)
        image = jpeg.JpegImage(Geometry(*parts[0]), *parts[1:])
        if not 0 < image.size <= self._room:
            raise PayloadError("a coded image is larger than its value")
        self._room -= image.size
        return splicing.binary(jpeg.decode(image))
