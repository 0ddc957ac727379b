"""Steer the C library's allocator, where it is glibc's."""

from __future__ import annotations

import contextlib
import ctypes
import os

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_LARGEST_BLOCK, _MOST_KEPT = 32 << 20, 64 << 20


def reuse_large_blocks() -> None:
    """Fresh pages for each copy of a large payload cost more than the copy itself.

    The thresholds are the highest that glibc reaches by itself. Call `trim` when idle.
    """
    options = {_MMAP_THRESHOLD: _LARGEST_BLOCK, _TRIM_THRESHOLD: _MOST_KEPT, _ARENA_MAX: 1}
    with contextlib.suppress(OSError, AttributeError):
        for option, value in options.items():
            ctypes.CDLL(None).mallopt(option, value)


def reuse_in_children() -> None:
    """The same for the programs that this one starts, unless the user has chosen otherwise."""
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(_LARGEST_BLOCK))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(_MOST_KEPT))


def trim() -> None:
    """Give freed memory back to the system."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
