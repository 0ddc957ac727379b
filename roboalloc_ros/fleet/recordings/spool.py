"""Values that wait on disk, since a recording's frames may not fit a robot's memory."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import BinaryIO

from roboalloc_ros.fleet.wire.composed import plain
from roboalloc_ros.fleet.wire.framing import Blob

Spooled = Callable[[], bytes]
"""Reads the value again."""


def spooled(file: BinaryIO, blob: Blob) -> Spooled:
    offset, size = file.seek(0, os.SEEK_END), file.write(plain(blob))
    file.flush()
    return lambda: os.pread(file.fileno(), size, offset)
