"""Make a worker look, to the user's code, like a program of that code's own."""

from __future__ import annotations

import contextlib
import ctypes
import faulthandler
import io
import multiprocessing
import os
import signal
import socket
import sys

_UNBUFFERED = 2


def make_ordinary(name: str, stream: socket.socket) -> None:
    """`stream` leads to the executor, and is kept from children."""
    # rclpy.init() would take the machine's --ros-args, and with them its namespace and names.
    sys.argv = [name]
    _be_main_process()
    _keep_descriptors_from_children()
    _fork_plainly(stream)
    _print_at_once()
    if generator := sys.modules.get("numpy.random"):
        generator.seed()  # else all workers would draw the same numbers


def _be_main_process() -> None:
    """Libraries skip their setting up in what they take for a pool's process."""
    multiprocessing.set_start_method(None, force=True)
    multiprocessing.current_process().name = "MainProcess"
    multiprocessing.process._parent_process = None  # type: ignore[attr-defined]


def _keep_descriptors_from_children() -> None:
    """A child that read the machine's terminal would stop the worker's whole group."""
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    for descriptor in map(int, os.listdir("/proc/self/fd")):
        with contextlib.suppress(OSError):
            os.set_inheritable(descriptor, descriptor <= 2)


def _fork_plainly(stream: socket.socket) -> None:
    """A forked child is no worker. SIGTERM waits until it has shed the worker's handler."""
    handler, masks = signal.getsignal(signal.SIGTERM), []

    def hold_back() -> None:
        masks.append(signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM}))

    def let_through() -> None:
        signal.pthread_sigmask(signal.SIG_SETMASK, masks.pop())

    def shed() -> None:
        stream.close()
        if signal.getsignal(signal.SIGTERM) is handler:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
        let_through()

    os.register_at_fork(before=hold_back, after_in_parent=let_through, after_in_child=shed)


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
