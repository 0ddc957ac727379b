"""An encoded input that is put together from parts. Some rarely change, and some are compressed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from roboalloc_ros.fleet.wire import compression
from roboalloc_ros.fleet.wire.framing import Blob


class Compressed(bytes):
    """A value of `size` bytes as it crossed a link. The worker that takes it restores it."""

    size: int
    has_jpeg: bool

    def __new__(cls, coded: Blob, size: int, has_jpeg: bool) -> Compressed:
        made = super().__new__(cls, coded)
        made.size, made.has_jpeg = size, has_jpeg
        return made


class Part(NamedTuple):
    """A run of an input's bytes. One that is worth keeping has its topic, and a token of its own.

    `is_repeat` says that an earlier request has used it too.
    """

    blob: Blob
    topic: str = ""
    token: str = ""
    is_repeat: bool = False


class Composed(bytearray):
    """The bytes of an input, which remember their parts."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = tuple(parts)
        for part in self.parts:
            self.extend(part.blob)


def parts_of(blob: Blob) -> tuple[Part, ...]:
    return blob.parts if isinstance(blob, Composed) else (Part(blob),)


def joined(parts: list[Part]) -> Blob:
    if any(part.token or (parts[1:] and isinstance(part.blob, Compressed)) for part in parts):
        return Composed(parts)
    return parts[0].blob if len(parts) == 1 else b"".join(part.blob for part in parts)


def fresh_bytes(blob: Blob) -> int:
    """How much of an input has to cross a link."""
    return sum(plain_size(part.blob) for part in parts_of(blob) if not part.is_repeat)


def is_compressed(blob: Blob) -> bool:
    return any(isinstance(part.blob, Compressed) for part in parts_of(blob))


def plain_size(blob: Blob) -> int:
    blobs = (part.blob for part in parts_of(blob))
    return sum(each.size if isinstance(each, Compressed) else len(each) for each in blobs)


def plain(blob: Blob) -> Blob:
    """With no part compressed. That can take milliseconds, and raise PayloadError."""
    if isinstance(blob, Compressed):
        return compression.restore(blob, blob.size, blob.has_jpeg)
    return b"".join(plain(x.blob) for x in parts_of(blob)) if is_compressed(blob) else blob
