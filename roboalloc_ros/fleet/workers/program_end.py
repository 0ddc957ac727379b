"""End a worker as Python ends a program, though no thread or child may hold that up for long."""

from __future__ import annotations

import atexit
import contextlib
import ctypes
import faulthandler
import gc
import io
import logging
import multiprocessing.util
import signal
import sys
import threading
from collections.abc import Callable

from roboalloc_ros.fleet.base.exit_timer import exit_after
from roboalloc_ros.fleet.workers import stopping

_WAIT_SHARE = 0.25
"""Of the worker's time to end, for its threads, and again for its children."""
_OWN_THREADS = 2  # the main one, and the one that waits for the executor's death
_BUFFERED = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)


class _OutOfTime(BaseException):
    """Breaks off a wait. No `except Exception` may swallow it."""


def wind_up(close: Callable[[], None], children: stopping.Find, seconds: float) -> None:
    """In Python's order: threads, `atexit`, which `close` runs, and children."""
    join_children = multiprocessing.util._exit_function  # type: ignore[attr-defined]
    atexit.unregister(join_children)
    _wait_at_most(_WAIT_SHARE * seconds, threading._shutdown)  # type: ignore[attr-defined]
    close()
    logging.shutdown()  # from Python 3.13 on, a forked process does not inherit this from atexit
    _wait_at_most(_WAIT_SHARE * seconds / 2, join_children)
    stopping.terminate(children, _WAIT_SHARE * seconds / 2)
    multiprocessing.util._run_finalizers()  # type: ignore[attr-defined]


def exit_python(seconds: float) -> None:
    """Runs finalisers, and closes files, those of C too. Other threads stop where they are."""
    exit_after(seconds)  # no thread is left that could end a finaliser which hangs
    threading._shutdown = lambda: None  # type: ignore[attr-defined]
    faulthandler.disable()
    library = ctypes.CDLL(None)
    # First below Python, which would complain of a signal that comes during the change.
    library.signal(signal.SIGTERM, ctypes.c_void_p(signal.SIG_IGN))
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if threading.active_count() > _OWN_THREADS:
        _prepare_for_crash(library)
    ctypes.pythonapi.Py_Exit(0)


def _prepare_for_crash(library: ctypes.CDLL) -> None:
    """A thread that is stopped inside a library, such as rclpy, can abort the process."""
    for file in [each for each in gc.get_objects() if type(each) in _BUFFERED]:
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            file.flush()
    library.fflush(None)
    for number in (signal.SIGABRT, signal.SIGSEGV):
        library.signal(number, library._exit)  # it has saved, so it must not count as killed


def _wait_at_most(seconds: float, wait: Callable[[], None]) -> None:
    def break_off(number: int, frame: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGALRM, break_off)
    # Python 3.13 ends its wait for threads by printing the exception.
    report = sys.unraisablehook
    sys.unraisablehook = lambda what: None if what.exc_type is _OutOfTime else report(what)
    with contextlib.suppress(_OutOfTime):
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            wait()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
