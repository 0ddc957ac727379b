"""A small header and some blobs as one run of bytes: between executors, and to their workers."""

from __future__ import annotations

import socket
import struct
from collections.abc import Sequence
from typing import Any

import msgpack

from roboalloc_ros.errors import PayloadError

Blob = bytes | bytearray | memoryview

MAX_PAYLOAD = 128_000_000
"""Bytes of all inputs of a request together, and of any one result."""
MAX_HEADER = 2_000_000

_LENGTH = struct.Struct("!Q")


def pack(header: Any, blobs: Sequence[Blob] = ()) -> list[Blob]:
    """The frame in pieces, so that the blobs are not copied. Dataclasses go as dicts."""
    head = msgpack.packb((header, [len(blob) for blob in blobs]), default=_fields_of)
    return [_LENGTH.pack(len(head)) + head, *blobs]


def _fields_of(record: Any) -> dict[str, Any]:
    """Without those that it calls `optional`, where they are empty. Each would cost its name."""
    optional = getattr(record, "optional", ())
    return (
        {k: x for k, x in vars(record).items() if x or k not in optional}
        if optional
        else vars(record)
    )


def unpack(frame: Blob) -> tuple[Any, list[Blob]]:
    view = memoryview(frame)
    try:
        (length,) = _LENGTH.unpack_from(view)
        if length > MAX_HEADER:
            raise ValueError("its header is too large")
        offset = _LENGTH.size + length
        header, sizes = msgpack.unpackb(view[_LENGTH.size : offset])
        if offset + sum(sizes) != len(view) or min(sizes, default=0) < 0:
            raise ValueError("its sizes do not add up")
        blobs: list[Blob] = []
        for size in sizes:
            blobs.append(view[offset : offset + size])
            offset += size
    except (ValueError, TypeError, struct.error, msgpack.UnpackException) as error:
        raise PayloadError(f"a parcel is malformed: {error}") from None
    return header, blobs


def write(stream: socket.socket, pieces: Sequence[Blob]) -> None:
    total = sum(map(len, pieces))
    if total < 100_000:
        stream.sendall(b"".join((_LENGTH.pack(total), *pieces)))
    else:
        for piece in (_LENGTH.pack(total) + pieces[0], *pieces[1:]):
            stream.sendall(piece)


def read(stream: socket.socket) -> tuple[Any, list[Blob]]:
    """The next frame on a stream. Raises EOFError at its end."""
    (total,) = _LENGTH.unpack(_read_exactly(stream, _LENGTH.size))
    return unpack(_read_exactly(stream, total))


def _read_exactly(stream: socket.socket, size: int) -> bytes:
    data = stream.recv(size, socket.MSG_WAITALL)
    while len(data) < size:
        more = stream.recv(size - len(data), socket.MSG_WAITALL)
        if not more:
            raise EOFError
        data += more
    return data
