"""Find the files that several copies of an algorithm write, from outside their processes.

Linux tells only root who has changed a file, and a node may have one open for a mere millisecond.
So a file also counts if the algorithm names it, and it changes again and again while all copies
write something, or once as a copy starts.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

from roboalloc_ros.fleet.host.file_names import FileNames
from roboalloc_ros.fleet.workers.stages import Recipe

LOOK_SECONDS = 3.0
"""A look takes some tens of milliseconds, and so about 1% of a core."""

_MOST_ENTRIES = 1000  # of one folder, so that a look takes some milliseconds
_TELLING_CHANGES = 2  # one may be the user's own edit
# Copies share these by design, or only fetch them: devices, logs, caches, code and weights.
_HARMLESS = re.compile(
    r"^/(dev|proc|sys|run)/|/logs?/|/\.?[a-z_]*cache[a-z_]*/|\.log(\.\d+)?$"
    r"|\.(lock|pid|py|sh|pt|pth|onnx|engine|safetensors)$",
    re.IGNORECASE,
)


class RobotsCopy(NamedTuple):
    """The worker that serves a robot."""

    robot: str
    pid: int
    recipe: Recipe


class _Doings(NamedTuple):
    """Of a copy's processes: the files that they hold open to write, and the bytes written."""

    open_files: set[str]
    written_bytes: int


class SharedWrites:
    """Follows one set of copies. What it has found stands for as long as they do."""

    def __init__(self, copies: Sequence[RobotsCopy]) -> None:
        self.copies = copies
        self._found: set[str] = set()
        self._names: FileNames | None = None
        self._stamps: dict[str, float] = {}
        self._changes: Counter[str] = Counter()
        self._written = [0] * len(copies)
        self._written_before: dict[str, list[int]] = {}

    def look(self, is_starting: bool) -> list[str]:
        """Slow. `is_starting`: a copy has been loading since the last look."""
        with contextlib.suppress(psutil.Error):  # a copy has ended
            workers = [psutil.Process(each.pid) for each in self.copies]
            families = [[each, *each.children(recursive=True)] for each in workers]
            if is_starting or not self._names:
                self._names = FileNames(self.copies[0].recipe, families)
            doings = list(map(_doings, families))
            since = max(each.create_time() for each in workers)
            for file in self._changed(doings, since):
                self._changes[file] += _TELLING_CHANGES if is_starting else 1
                self._written_before.setdefault(file, self._written)
            self._written = [each.written_bytes for each in doings]
            self._found.update(x for x in self._changes if self._is_shared(x, doings))
        return sorted(self._found)

    def _changed(self, doings: Sequence[_Doings], since: float) -> list[str]:
        assert self._names
        folders = self._names.folders
        files = {*itertools.chain(*map(_files_in, folders), *(x.open_files for x in doings))}
        files -= _open_to_write(psutil.Process())  # the machine's own output
        before = self._stamps
        self._stamps = {file: _stamp(file) for file in files if not _HARMLESS.search(file)}
        for gone in self._changes.keys() - files:
            del self._changes[gone], self._written_before[gone]
        return [file for file, stamp in self._stamps.items() if stamp > before.get(file, since)]

    def _is_shared(self, file: str, doings: Sequence[_Doings]) -> bool:
        if sum(file in each.open_files for each in doings) > 1:
            return True
        pairs = zip(self._written, self._written_before[file], strict=True)
        is_telling = self._changes[file] >= _TELLING_CHANGES and sum(a > b for a, b in pairs) > 1
        return is_telling and bool(self._names and self._names.has(file))


def _doings(family: Sequence[psutil.Process]) -> _Doings:
    files, written = set(), 0
    for process in family:
        files |= _open_to_write(process)
        with contextlib.suppress(psutil.Error, AttributeError):  # a kernel may not count
            written += process.io_counters().write_chars
    return _Doings(files, written)


def _open_to_write(process: psutil.Process) -> set[str]:
    try:
        return {each.path for each in process.open_files() if each.mode != "r"}
    except (psutil.Error, OSError):
        return set()


def _files_in(folder: str) -> Iterator[str]:
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        yield from (x.path for x in itertools.islice(entries, _MOST_ENTRIES) if x.is_file())


def _stamp(file: str) -> float:
    try:
        return Path(file).stat().st_mtime
    except OSError:
        return 0.0
