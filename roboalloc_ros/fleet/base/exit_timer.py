"""End the process even if it is stuck in a library that holds Python's interpreter lock."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import time

_IN_A_NEW_THREAD = 2
_FROZEN = "roboalloc has frozen or was paused; unless it goes on, it ends in {} s, to be restarted"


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
    _CallTimer("_exit", 0).set(seconds)


class FreezeGuard:
    """Ends the process by SIGALRM, unless `renew` is called every so many `seconds`.

    Its timer only starts the alarm. So a process that was paused has time to call that off.
    """

    def __init__(self, seconds: float = 20.0, grace_seconds: int = 10) -> None:
        self._seconds = seconds
        self._words = ctypes.create_string_buffer(_FROZEN.format(grace_seconds).encode())
        self._timers = (
            _CallTimer("alarm", grace_seconds),
            _CallTimer("warnx", ctypes.addressof(self._words)),
        )
        if os.getpid() == 1:
            # A container's first process gets only the signals that it handles. A handler in
            # Python would wait for the lock, so this one is C's, and the exit status is 14.
            library = ctypes.CDLL(None)
            library.signal(signal.SIGALRM, library._exit)

    def renew(self) -> None:
        for timer in self._timers:
            timer.set(self._seconds)
        signal.alarm(0)

    def close(self) -> None:
        self._seconds = 0.0
        self.renew()


class _CallTimer:
    """Calls a function of the C library, on a thread that needs nothing of Python."""

    def __init__(self, function: str, argument: int) -> None:
        self._timer = ctypes.c_void_p()
        self._library: ctypes.CDLL | None = None
        with contextlib.suppress(OSError, AttributeError):
            library = ctypes.CDLL("librt.so.1")
            address = ctypes.cast(getattr(ctypes.CDLL(None), function), ctypes.c_void_p)
            event = _Event(argument=argument, notify=_IN_A_NEW_THREAD, function=address)
            places = ctypes.byref(event), ctypes.byref(self._timer)
            self._library = None if library.timer_create(time.CLOCK_MONOTONIC, *places) else library

    def set(self, seconds: float) -> None:
        """0 calls it off."""
        if self._library:
            # No interval, and then the delay: each as seconds and nanoseconds.
            times = (ctypes.c_long * 4)(0, 0, *divmod(round(seconds * 1e9), 10**9))
            self._library.timer_settime(self._timer, 0, times, None)
