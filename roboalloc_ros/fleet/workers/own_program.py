"""Make a worker look, to the user's code, like a program of that code's own."""

from __future__ import annotations

import contextlib
import ctypes
import faulthandler
import io
import multiprocessing
import os
import sys

_UNBUFFERED = 2


def make_ordinary(name: str) -> None:
    # rclpy.init() would take the machine's --ros-args, and with them its namespace and names.
    sys.argv = [name]
    multiprocessing.set_start_method(None, force=True)
    _print_at_once()


def _print_at_once() -> None:
    """What waits in a buffer is lost in a crash, when it is needed most."""
    os.environ["PYTHONUNBUFFERED"] = "1"
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__ = _stream(1), _stream(2)  # type: ignore[misc]
    faulthandler.enable(all_threads=False)
    with contextlib.suppress(OSError, ValueError):
        library = ctypes.CDLL(None)
        library.setvbuf(ctypes.c_void_p.in_dll(library, "stdout"), None, _UNBUFFERED, 0)


def _stream(descriptor: int) -> io.TextIOWrapper:
    file = io.FileIO(descriptor, "w", closefd=False)
    return io.TextIOWrapper(file, "utf-8", "backslashreplace", write_through=True)
