"""MessagePack that leaves large buffers where they are. The bytes are the library's own.

The library copies an extension's data twice as it packs, and once as it unpacks. An image lies
three levels deep, so a frame would be copied some twenty times on its way to a worker.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import msgpack

from roboalloc_ros.fleet.wire.framing import Blob

LARGE = 1 << 16
"""From this size on, MessagePack gives a length in four bytes."""

_BIN, _EXT, _FIXMAP, _FIXARRAY = 0xC6, 0xC9, 0x80, 0x90
_HEAD = struct.Struct("!BI")
_GLANCE = 4096  # bytes that hold the small fields beside a large one
_DEEPEST = 8  # levels of lists and dicts in which a large buffer is looked for
_MARK = os.urandom(16)  # holds a place within this process, and so is in no user's data
_PACKED_MARK = msgpack.packb(_MARK)


class Spliced:
    """A value that is packed already, in pieces."""

    def __init__(self, pieces: list[Blob]) -> None:
        self.pieces = pieces


def pieces_of(value: Any, default: Callable[[Any], Any] | None = None) -> list[Blob]:
    """Joined, they are the packed value. `default` is as the library's, and may give a Spliced."""
    held: list[Spliced] = []

    def hold(each: Any) -> Any:
        if not isinstance(each, Spliced) and default:
            each = default(each)
        if not isinstance(each, Spliced):
            return each
        held.append(each)
        return _MARK

    packed = msgpack.packb(value, default=hold)
    if not held:
        return [packed]
    first, *others = packed.split(_PACKED_MARK)
    pairs = zip(held, others, strict=True)
    return [first, *(piece for each, after in pairs for piece in (*each.pieces, after))]


def binary(data: Blob) -> Blob | Spliced:
    """`data` is flat bytes."""
    return Spliced([_HEAD.pack(_BIN, len(data)), data]) if len(data) >= LARGE else data


def extension(code: int, pieces: list[Blob]) -> msgpack.ExtType | Spliced:
    if (size := sum(map(len, pieces))) < LARGE:
        return msgpack.ExtType(code, b"".join(pieces))
    return Spliced([_HEAD.pack(_EXT, size) + bytes([code]), *pieces])


class _Reading(NamedTuple):
    """What becomes of an extension, and of large bytes."""

    ext_hook: Callable[[int, Blob], Any]
    as_bytes: Callable[[memoryview], Any]


class _UnusualError(Exception):
    """The value is large for another reason than a buffer, or is malformed."""


def unpacked(
    blob: Blob, ext_hook: Callable[[int, Blob], Any], as_bytes: Callable[[memoryview], Any] = bytes
) -> Any:
    """As the library's `unpackb`, but a large extension's hook gets a view of `blob`."""
    if len(blob) >= LARGE:
        view = memoryview(blob)
        try:
            # Nothing is built until all of it is known to be usual.
            build, end = _plan(view, 0, _Reading(ext_hook, as_bytes), _DEEPEST)
        except _UnusualError:
            end = 0
        if end == len(view):
            return build()
    return msgpack.unpackb(blob, ext_hook=ext_hook, strict_map_key=False)


def _plan(view: memoryview, at: int, how: _Reading, depth: int) -> tuple[Callable[[], Any], int]:
    """What builds the value that starts there, and where it ends."""
    tag = view[at] if at < len(view) else 0
    if tag in (_BIN, _EXT) and at + _HEAD.size < len(view):
        start = at + _HEAD.size + (tag == _EXT)
        data = view[start : (end := start + _HEAD.unpack_from(view, at)[1])]
        if tag == _BIN:
            return lambda: how.as_bytes(data), end
        return lambda: how.ext_hook(view[start - 1], data), end
    if size := _size_if_small(view[at : at + _GLANCE]):
        return lambda: unpacked(view[at : at + size], how.ext_hook), at + size
    if tag & 0xF0 not in (_FIXMAP, _FIXARRAY) or not depth:
        raise _UnusualError
    is_map, builders, end = tag & 0xF0 == _FIXMAP, [], at + 1
    for _ in range((tag & 0x0F) * (1 + is_map)):
        build, end = _plan(view, end, how, depth - 1)
        builders.append(build)
    if is_map:
        return lambda: {k(): v() for k, v in zip(builders[::2], builders[1::2], strict=True)}, end
    return lambda: [build() for build in builders], end


def _size_if_small(start: memoryview) -> int:
    reader = msgpack.Unpacker(max_buffer_size=_GLANCE)
    reader.feed(start)
    try:
        reader.skip()
    except (ValueError, msgpack.UnpackException):
        return 0
    return reader.tell()
