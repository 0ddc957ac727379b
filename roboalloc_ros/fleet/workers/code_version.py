"""A checksum of an algorithm's code and weights, by which two machines can compare theirs."""

from __future__ import annotations

import contextlib
import os
import zlib
from collections.abc import Iterable

# Weights are sampled at so many places, since reading them all would take long.
_BLOCKS, _BLOCK_BYTES = 16, 16_384


def version_of(files: Iterable[str]) -> str:
    """It does not depend on where the files lie, when they were copied, or their line ends."""
    sums = []
    for file in files:
        with contextlib.suppress(OSError):
            sums.append(_checksum(file))
    return f"{zlib.crc32(repr(sorted(sums)).encode()):08x}" if sums else ""


def _checksum(file: str) -> int:
    """Of weights, only the size and some blocks count: reading them all would take long."""
    with open(file, "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        if file.endswith(".py") or size <= _BLOCKS * _BLOCK_BYTES:
            return zlib.crc32(stream.read().replace(b"\r\n", b"\n"))
        offsets = (block * (size - _BLOCK_BYTES) // (_BLOCKS - 1) for block in range(_BLOCKS))
        blocks = (os.pread(stream.fileno(), _BLOCK_BYTES, offset) for offset in offsets)
        return zlib.crc32(b"".join(blocks), size)
