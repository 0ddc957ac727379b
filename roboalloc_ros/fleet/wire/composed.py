"""An encoded input that is put together from parts, some of which rarely change."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from roboalloc_ros.fleet.wire.framing import Blob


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
    if any(part.token for part in parts):
        return Composed(parts)
    return parts[0].blob if len(parts) == 1 else b"".join(part.blob for part in parts)


def fresh_bytes(blob: Blob) -> int:
    """How much of an input has to cross a link."""
    return sum(len(part.blob) for part in parts_of(blob) if not part.is_repeat)
