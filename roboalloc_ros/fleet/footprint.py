"""The memory of a worker, with the processes that it started."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil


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
    _return_free_memory()
    family = _family(None, with_children=True)
    resident = sum(process.memory_full_info().uss for process in family)
    before = sum(map(_reset_peak, family))
    result = run()
    return result, max(sum(map(_peak, family)) - before, 0), resident


def _family(pid: int | None, with_children: bool) -> list[psutil.Process]:
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)] if with_children else [process]


def _return_free_memory() -> None:
    """Else the allocator keeps the last run's working memory, and it counts as resident."""
    gc.collect()
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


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
