"""What a worker prints goes through its executor, which shows it and keeps its lines."""

import contextlib
import logging
import multiprocessing
import os
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

_STANDARD = (1, 2)
_LONGEST_LINE = 2_000  # bytes; a progress bar may never end its line
_CHUNK = 1 << 16


class OutputPipe(NamedTuple):
    """The worker has both ends, so that its executor's death brings no SIGPIPE."""

    reading: Connection
    writing: Connection


def output_pipes() -> list[OutputPipe]:
    """For standard output and standard error."""
    return [OutputPipe(*multiprocessing.Pipe(duplex=False)) for _ in _STANDARD]


def print_into(pipes: Sequence[OutputPipe]) -> Callable[[], None]:
    """In the worker. Returns what undoes it, so that its last words need no executor."""
    originals = [os.dup(each) for each in _STANDARD]
    for pipe, descriptor in zip(pipes, _STANDARD, strict=True):
        os.dup2(pipe.writing.fileno(), descriptor)
    # Without this, a warning of code that has set up no logging could not be told for one.
    if logging.lastResort:
        logging.lastResort.setFormatter(logging.Formatter(logging.BASIC_FORMAT))

    def undo() -> None:
        for original, descriptor in zip(originals, _STANDARD, strict=True):
            with contextlib.suppress(OSError):
                os.dup2(original, descriptor)

    return undo


def relay(pipes: Sequence[OutputPipe], hear: Callable[[list[str]], None]) -> None:
    """In the executor, until all that write have ended. `hear` gets whole lines."""
    outlets = {pipe.reading: each for pipe, each in zip(pipes, _STANDARD, strict=True)}
    unfinished = dict.fromkeys(outlets, b"")
    while unfinished:
        ready = wait(list(unfinished))
        for source in [each for each in unfinished if each in ready]:
            data = os.read(source.fileno(), _CHUNK)
            with contextlib.suppress(OSError):
                os.write(outlets[source], data)
            *lines, rest = (unfinished.pop(source) + data).split(b"\n")
            if data and len(rest) < _LONGEST_LINE:
                unfinished[source], rest = rest, b""
            elif data:
                unfinished[source] = b""
            if texts := [x[:_LONGEST_LINE].decode(errors="replace") for x in (*lines, rest) if x]:
                hear(texts)
    for source in outlets:
        source.close()
