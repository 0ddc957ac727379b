"""End the process even if it is stuck in a library that holds Python's interpreter lock."""

from __future__ import annotations

import contextlib
import ctypes
import time

_IN_A_NEW_THREAD = 2


class _Event(ctypes.Structure):
    """Linux's `struct sigevent`, with room to spare at its end."""

    _fields_ = (
        ("argument", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 64),
    )


def exit_after(seconds: float) -> None:
    """A timer of the C library calls `_exit(0)`. Nothing calls it off, and nothing is flushed."""
    with contextlib.suppress(OSError, AttributeError):
        library = ctypes.CDLL("librt.so.1")
        end = ctypes.cast(ctypes.CDLL(None)._exit, ctypes.c_void_p)
        event, timer = _Event(notify=_IN_A_NEW_THREAD, function=end), ctypes.c_void_p()
        failed = library.timer_create(
            time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)
        )
        if not failed:
            # No interval, and then the delay: each as seconds and nanoseconds.
            times = (ctypes.c_long * 4)(0, 0, *divmod(round(seconds * 1e9), 10**9))
            library.timer_settime(timer, 0, times, None)
