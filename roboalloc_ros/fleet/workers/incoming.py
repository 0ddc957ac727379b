"""The jobs that reach a worker, one after another."""

from __future__ import annotations

import contextlib
import functools
import gc
import queue
import select
import socket
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

from roboalloc_ros.fleet.base import heap
from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs

_IDLE_MILLISECONDS = 500  # longer than from one frame to the next, which reuses the freed memory
_DESERTED_MILLISECONDS = 4500  # collecting takes long beside a large library, and holds up a job


class IncomingJob(NamedTuple):
    """`values` gives its arguments, or raises what is wrong."""

    action: str
    values: Callable[[], Sequence[Any]]
    blobs: Sequence[Blob] = ()


class JobReader:
    """Reads a job when it is asked to. `unpack` turns its arguments into values."""

    def __init__(self, stream: socket.socket, unpack: Callable[[Sequence[Blob]], Any]) -> None:
        self._stream = stream
        self._unpack = unpack
        self._poll = select.poll()
        self._poll.register(stream, select.POLLIN)

    def has_more(self) -> bool:
        return bool(self._poll.poll(0))

    def read(self) -> IncomingJob:
        """Raises EOFError at the end."""
        self._tidy_while_idle()
        action, blobs = framing.read(self._stream)
        return IncomingJob(action, functools.partial(self._unpack, blobs), blobs)

    def _tidy_while_idle(self) -> None:
        if self._poll.poll(_IDLE_MILLISECONDS):
            return
        heap.trim()
        if not self._poll.poll(_DESERTED_MILLISECONDS):
            if gc.isenabled():
                gc.collect()
            heap.trim()


class EagerReader:
    """Reads and unpacks each job as it comes, on a thread of its own."""

    def __init__(self, reader: JobReader) -> None:
        self._jobs: queue.SimpleQueue[IncomingJob | None] = queue.SimpleQueue()
        threading.Thread(target=self._read_all, args=(reader,), daemon=True).start()

    def read(self) -> IncomingJob:
        if (job := self._jobs.get()) is None:
            raise EOFError
        return job

    def _read_all(self, reader: JobReader) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self._jobs.put(_unpacked(reader.read()))
        self._jobs.put(None)


def _unpacked(job: IncomingJob) -> IncomingJob:
    values: Future[Sequence[Any]] = Future()
    try:
        values.set_result(job.values() if job.action in (jobs.RUN, jobs.WEIGH) else ())
    except Exception as error:
        values.set_exception(error)
    return job._replace(values=values.result)
