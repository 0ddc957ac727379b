"""All the arguments of each algorithm's latest good run: a sample of what the sensors see now."""

from __future__ import annotations

import contextlib
import math
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import BinaryIO

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire.composed import plain
from roboalloc_ros.fleet.wire.framing import Blob

_HELD_SECONDS = 60.0  # in memory; an algorithm in use thus writes nothing to an SD card


@dataclass
class _Arguments:
    """They are in `blobs`, or else in the `file`. Others may fetch them until `offered_until`."""

    blobs: Sequence[Blob]
    came: float
    offered_until: float
    sizes: list[int] = field(default_factory=list)
    file: BinaryIO | None = None


class RecentInputs:
    """The newest replace the last. Those that are no longer replaced go to a temporary file."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._kept: dict[str, _Arguments] = {}
        self._is_tended = False

    def __contains__(self, name: str) -> bool:
        return name in self._kept

    @property
    def offered(self) -> list[str]:
        return [name for name, x in self._kept.items() if self._loop.now() < x.offered_until]

    def came(self, name: str) -> float:
        return self._kept[name].came if name in self._kept else -math.inf

    def keep(self, name: str, blobs: Sequence[Blob], offered_seconds: float) -> None:
        self.forget(name)
        now = self._loop.now()
        self._kept[name] = _Arguments(blobs, now, now + offered_seconds)
        self._keep_tending()

    def forget(self, name: str) -> None:
        if (old := self._kept.pop(name, None)) and old.file:
            old.file.close()

    def read(self, name: str) -> list[Blob]:
        kept = self._kept[name]
        if kept.file is None:
            return list(kept.blobs)
        kept.file.seek(0)
        return [os.read(kept.file.fileno(), size) for size in kept.sizes]

    def _keep_tending(self) -> None:
        if not self._is_tended and any(each.file is None for each in self._kept.values()):
            self._is_tended = True
            self._loop.later(_HELD_SECONDS / 2, self._tend)

    def _tend(self) -> None:
        self._is_tended = False
        for name, kept in list(self._kept.items()):
            is_due = kept.file is None and self._loop.now() - kept.came >= _HELD_SECONDS
            if is_due and not _write(kept):
                del self._kept[name]
        self._keep_tending()


def _write(kept: _Arguments) -> bool:
    with contextlib.suppress(OSError), contextlib.ExitStack() as unless_written:
        file = unless_written.enter_context(tempfile.TemporaryFile(buffering=0))
        blobs = list(map(plain, kept.blobs))
        if all(file.write(blob) == len(blob) for blob in blobs):
            kept.file, kept.sizes, kept.blobs = file, list(map(len, blobs)), ()
            unless_written.pop_all()
    return kept.file is not None
