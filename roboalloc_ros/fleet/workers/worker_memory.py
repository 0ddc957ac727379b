"""The memory of a worker, with the processes that it started."""

from __future__ import annotations

import contextlib
import gc
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from roboalloc_ros.fleet.base import heap


def held_bytes(pid: int, with_children: bool) -> int:
    """Quick enough to poll: resident memory, less mapped files."""
    total = 0
    with contextlib.suppress(psutil.Error):
        for process in _family(pid, with_children):
            info = process.memory_info()
            total += info.rss - info.shared
    return total


def weigh(run: Callable[[], Any]) -> tuple[Any, int, int]:
    """The result of `run` in this process, its working memory, and what stays resident."""
    # Else the last run's working memory would count as resident.
    gc.collect()
    heap.trim()
    family = _family(None, with_children=True)
    resident = sum(process.memory_full_info().uss for process in family)
    before = sum(map(_reset_peak, family))
    result = run()
    return result, max(sum(map(_peak, family)) - before, 0), resident


def _family(pid: int | None, with_children: bool) -> list[psutil.Process]:
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)] if with_children else [process]


def _reset_peak(process: psutil.Process) -> int:
    """The kernel's own high-water mark catches peaks that are too short to be sampled."""
    with contextlib.suppress(OSError):
        Path(f"/proc/{process.pid}/clear_refs").write_text("5")
    return process.memory_info().rss


def _peak(process: psutil.Process) -> int:
    with contextlib.suppress(OSError):
        if mark := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(mark[1]) * 1024
    return 0
